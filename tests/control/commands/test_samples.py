from dataclasses import replace

import pytest

from edge.control.commands.actions import AddSamples, WithdrawSample
from edge.plant.samples import Sample, SampleState


@pytest.fixture
def made(rig):
    """A sample of a batch that has been made, as it was predicted."""
    step = rig.ended(rig.start_step())
    return Sample("L1", order=step.order_id, grades=step.outcome.grades)


def add(rig, *samples):
    return rig.ask(AddSamples(samples, "a test"))


def test_the_same_id_counts_once_even_after_a_restart(rig, made):
    assert add(rig, made, made).text == "1 sample added; 1 already known"
    rig.restart()
    assert add(rig, replace(made, taken_min=1.0)).text == "0 samples added; 1 already known"
    ((_, record),) = rig.history.latest_samples(10)
    assert record.predicted == pytest.approx(made.grades)
    assert rig.history.samples_of(made.order) == [record] == rig.history.samples_between(0, 1e12)


def test_one_bad_sample_refuses_all(rig, made):
    name = next(iter(made.grades))
    for changes, why in [
        ({"order": "P99"}, "there is no order P99"),
        ({"order": None}, "either its order or its silo"),
        ({"order": None, "silo": "S99"}, "no silo S99"),
        ({"grades": {}}, "no grade"),
        ({"grades": {"Zn": 1.0}}, "no parameter Zn"),
        ({"grades": {name: float("nan")}}, "outside 0 to 100"),
        ({"id": "L1", "grades": {name: 1.0}}, "given twice"),
    ]:
        reply = add(rig, made, replace(made, **{"id": "L2", **changes}))
        assert not reply.done
        assert why in reply.text
    assert rig.history.latest_samples(10) == []


def test_a_sample_past_a_limit_flags_its_batch_until_it_is_withdrawn(rig, made):
    add(rig, replace(made, grades=dict.fromkeys(made.grades, 99.0)))
    assert rig.history.sample("L1").flags_batch
    assert rig.ask(WithdrawSample("L1", "wrong bag")).done
    assert not rig.history.sample("L1").flags_batch
    assert not rig.ask(WithdrawSample("L1")).done
    assert not rig.ask(WithdrawSample("L2")).done


def test_a_sample_waits_for_the_end_of_its_blend_across_a_restart(rig):
    step = rig.start_step()
    add(rig, Sample("L1", order=step.order_id, grades=step.work.grades))
    assert rig.history.sample("L1").state is SampleState.WAITING
    rig.restart()
    rig.scan()
    rig.ended(step)
    assert rig.history.sample("L1").predicted == pytest.approx(step.work.grades)
