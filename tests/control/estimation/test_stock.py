"""The stock filter and the maintenance alarms, on the simulator's instruments."""

from dataclasses import replace

import pytest

from edge.control.commands.actions import ConfirmBook, SetSiloUse
from edge.plant.instruments import FeederAccuracy, LevelAccuracy
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse
from simulators.instruments import Drift
from tests.campaign.plants import due_together, small_plant
from tests.control.estimation.conftest import INSTRUMENTS, erring_plant

ASPT = Method("aspt")


def test_noise_alone_changes_nothing(rig_for):
    erring = rig_for(due_together(erring_plant(orders=4)), exact=False)
    offer = erring.offer()
    erring.scan(30)
    book, asked = erring.book, len(erring.solver.asked)
    erring.scan(200)
    assert offer.id in erring.book.steps
    assert (erring.book.estimator, len(erring.solver.asked)) == (book.estimator, asked)
    for name, stock in erring.plc.stock().items():
        estimate = erring.view.estimates.silos[name]
        assert abs(estimate.tonnes - stock.tonnes) <= 3 * estimate.tonnes_sd


def test_levels_that_err_twice_as_much_as_stated_ask_no_question_and_stop_no_step():
    found = rehearse(erring_plant(orders=12), Trial(ASPT, seed=1, error_scale=2.0))
    assert not found.unmade
    assert (found.refused, found.aborted) == (0, 0)
    assert not found.operator_answers


@pytest.mark.parametrize(
    ("fault", "titles"),
    [
        (None, []),
        ("level-stuck,silo=1,at_s=1", ["The level of S1 is stuck"]),
        ("weigher-drift,silo=1,pct=25,over_min=1,at_s=1", ["of S1 has drifted"]),
        ("weigher-drift,pct=20,over_min=1,at_s=1", ["The tripper's weigher has drifted"]),
    ],
)
def test_a_faulty_instrument_raises_one_alarm_that_names_it(fault, titles):
    found = rehearse(erring_plant(orders=20), Trial(ASPT, seed=2, faults=[fault] if fault else []))
    raised = [event.text.partition(".")[0] for event in found.alarms]
    assert len(raised) == len(titles), raised
    assert all(title in text for title, text in zip(titles, raised, strict=True))
    assert not found.unmade


def test_a_level_that_drifts_at_rest_is_named_until_it_is_serviced(rig_for):
    good = replace(INSTRUMENTS, level=LevelAccuracy(0.2, 1.0, 0.0, 0.3), feeder=FeederAccuracy(0.5, 1.0))
    rig = rig_for(erring_plant(good, orders=1), exact=False, level_tolerance_t=3.0)
    rig.scan(30)
    tonnes = rig.view.estimates.silos["S3"].tonnes
    rig.plc.instrument_faults.level_drifts[3] = Drift(5.0)
    assert rig.until(lambda: rig.active_alarms() - {"standstill"}, 60) == {"instrument:S3"}
    assert rig.view.estimates.silos["S3"].tonnes == pytest.approx(tonnes, abs=1.0)
    rig.ask(SetSiloUse("S3", in_use=False))
    rig.scan(2)
    rig.ask(SetSiloUse("S3", in_use=True))
    rig.scan(30)
    assert "instrument:S3" not in rig.active_alarms()


def test_one_wrong_level_as_a_change_is_confirmed_does_not_become_the_estimate(rig_for):
    rig = rig_for(erring_plant(orders=4), exact=False)
    rig.scan(30)
    rig.plc.blend_by_hand({"S1": 12.0})
    rig.until(lambda: rig.book.retained.book_doubt)
    rig.plc.force("Plant.Silo[1].Tonnes", 0.0)
    assert rig.ask(ConfirmBook()).done
    rig.plc.unforce("Plant.Silo[1].Tonnes")
    rig.scan(30)
    estimate = rig.view.estimates.silos["S1"]
    assert abs(estimate.tonnes - rig.plc.stock()["S1"].tonnes) <= 3 * estimate.tonnes_sd < 5
    assert "instrument:S1" not in rig.active_alarms()


def test_a_level_tolerance_wider_than_the_refill_level_strands_no_order(rig_for):
    scenario = small_plant(orders=2)
    stock = {name: replace(held, tonnes=27.0) for name, held in scenario.stock.items()}
    large = replace(scenario.orders[0], id="P3", tonnes=25.0)
    scenario = replace(scenario, stock=stock, orders=(replace(scenario.orders[0], tonnes=10.0), large))
    rig = rig_for(scenario, level_tolerance_t=21.0, scan_min=5.0)
    rig.acknowledge_everything()
    rig.until(lambda: rig.book.retained.last_id and not rig.book.entries)
    assert any(step.tonnes and not step.order for step in rig.plc.ledger)


def test_the_stock_is_read_afresh_after_a_blend_whose_masses_are_lost(erring):
    step = erring.start_step()
    erring.stop()
    erring.scan(30)
    erring.plc.restart(reset=["Plant"])
    erring.start()
    erring.scan(60)
    assert erring.history.step(step.id).outcome is None
    for name in step.work.kg:
        estimate = erring.view.estimates.silos[name]
        assert abs(estimate.tonnes - erring.plc.stock()[name].tonnes) <= 3 * estimate.tonnes_sd
    assert not any(key.startswith("instrument") for key in erring.active_alarms())
