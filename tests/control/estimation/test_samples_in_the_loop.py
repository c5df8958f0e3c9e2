from dataclasses import replace

import pytest

from edge.control.alarms.alarm import HIGH, LOW
from edge.control.commands.actions import AcknowledgeAlarm, WithdrawSample
from edge.control.estimation import grade_history, sample_alarms
from edge.control.records.steps import Phase
from edge.plant.model import Limits
from edge.plant.samples import Sample, SampleState
from tests.campaign.plants import due_together, small_plant
from tests.charges import charge_plant
from tests.control.estimation.conftest import add, erring_plant


def sample_of(step, more_iron, name="L1"):
    return Sample(name, order=step.order_id, grades={"Fe": step.outcome.grades["Fe"] + more_iron})


def grades(rig):
    return {name: (silo.grades, silo.grades_sd) for name, silo in rig.view.estimates.silos.items()}


def test_a_sample_corrects_its_silos_across_a_restart_and_withdrawing_it_undoes_that(erring):
    step = erring.ended(erring.start_step())
    before = grades(erring)
    assert add(erring, sample_of(step, 0.4)).state is SampleState.USED
    after = grades(erring)
    assert (
        erring.view.estimates.uncertainty.blend_sd(step.work.kg, step.stock)["Fe"] < 0.8 * step.work.sd["Fe"]
    )
    for name in step.work.kg:
        assert after[name][0]["Fe"] > before[name][0]["Fe"]
    erring.restart()
    erring.scan(5)
    assert grades(erring) == after
    erring.ask(WithdrawSample("L1"))
    assert grades(erring) == before
    assert not erring.active_alarms()


def test_a_sample_that_is_older_than_the_history_is_used_and_can_be_withdrawn(erring, monkeypatch):
    monkeypatch.setattr(grade_history, "KEPT_EVENTS", 0)
    monkeypatch.setattr(grade_history, "_STRIDE", 1)
    step = erring.ended(erring.start_step())
    silo = next(iter(step.work.kg))
    assert not erring.book.estimator.grades.events
    before = grades(erring)[silo][0]["Fe"]
    assert add(erring, sample_of(step, 0.4)).state is SampleState.USED
    assert grades(erring)[silo][0]["Fe"] > before + 0.1
    erring.ask(WithdrawSample("L1"))
    assert grades(erring)[silo][0] == pytest.approx(erring.view.estimates.silos[silo].assay)


def test_a_sample_that_does_not_fit_is_not_obeyed_and_raises_one_alarm(erring):
    step = erring.ended(erring.start_step())
    before = {name: mean for name, (mean, _) in grades(erring).items()}
    record = add(erring, sample_of(step, 5.0))
    assert record.state is SampleState.SET_ASIDE
    assert record.flags_batch
    assert {name: mean for name, (mean, _) in grades(erring).items()} == before
    erring.restart()
    erring.scan(5)
    assert erring.active_alarms() == {f"flagged:{step.order_id}"}
    erring.ask(AcknowledgeAlarm(f"flagged:{step.order_id}"))
    assert not erring.view.alarms


def test_an_offer_has_its_risk_and_is_withdrawn_when_its_silo_turns_out_otherwise(erring):
    offer = erring.offer()
    assert 0 <= offer.work.risk <= 0.01
    silo = max(offer.work.kg, key=offer.work.kg.get)
    iron = erring.view.estimates.silos[silo].grades["Fe"]
    add(erring, Sample("L0", silo=silo, grades={"Fe": iron + 0.1}))
    assert erring.book.steps[offer.id].phase is Phase.OFFERED
    add(erring, *(Sample(f"L{n}", silo=silo, grades={"Fe": iron + 1.5 + n / 100}) for n in range(1, 9)))
    assert erring.ended(offer).phase is Phase.WITHDRAWN


@pytest.mark.parametrize("scenario", [small_plant(orders=1), erring_plant(orders=1)], ids=["plain", "stated"])
def test_a_site_without_grade_tags_draws_only_on_what_the_laboratory_has_assayed(rig_for, scenario):
    rig = rig_for(scenario, assays_from="laboratory")
    read = rig.wire.readings
    rig.wire.readings = lambda values: read(
        {n: v for n, v in values.items() if "Grade[" not in n and "Assayed" not in n}
    )
    rig.acknowledge_everything()
    rig.scan(15)
    assert not rig.dosed_orders()
    assays = [Sample(name, silo=name, grades=stock.grades) for name, stock in scenario.stock.items()]
    add(rig, *(replace(sample, taken_min=rig.state.now_min - 600) for sample in assays))
    rig.until(lambda: not rig.book.entries)
    (blend,) = (step for step in rig.plc.ledger if step.order)
    assert rig.history.entry("P1").dosed.grades == pytest.approx(blend.grades, abs=0.1)


def test_a_laboratory_that_falls_silent_raises_one_alarm(rig_for):
    rig = rig_for(due_together(erring_plant(orders=12, top_up=True)), exact=False, scan_min=5.0)
    add(rig, sample_of(rig.ended(rig.start_step()), 0.0))
    rig.acknowledge_everything()
    assert rig.until(rig.active_alarms) == {"laboratory"}


def test_wrong_values_do_not_pass_for_an_analysers_noise_and_hide_a_new_assay(rig):
    for value in (None, 1.0, None, 9.0, None, 2.0):
        rig.plc.force("Plant.Silo[1].Grade[2]", value)
        rig.scan(12)
    assert rig.state.image.silos["S1"].stock.grades["Si"] == 2.0


def test_a_noisy_analyser_brings_few_plans_on_a_site_that_states_no_instruments(rig_for):
    rig = rig_for(due_together(small_plant(orders=4)))
    rig.plc.instrument_faults.analyser_sd.update(Fe=0.1, Si=0.1)
    rig.scan(80)
    asked, offer = len(rig.solver.asked), rig.offer()
    rig.scan(300)
    assert len(rig.solver.asked) - asked <= 3
    assert offer.id in rig.book.steps
    silo = rig.plc._equipment.silos[0]
    silo.assay = {**silo.assay, "Fe": silo.assay["Fe"] + 1.0}
    rig.scan(40)
    assert rig.state.image.silos["S1"].stock.grades["Fe"] == pytest.approx(silo.assay["Fe"], abs=0.06)


@pytest.mark.parametrize("silica", [0.0, 1e-100, 5e-324])
def test_a_sample_with_next_to_nothing_under_a_ratio_still_raises_its_alarm(rig_for, silica):
    rig = rig_for(charge_plant(1))
    rig.ended(rig.start_step())
    record = add(rig, Sample("L1", order="H1", grades={"Fe": 40.0, "CaO": 4.0, "SiO2": silica}))
    assert record.breaches == ("Fe is 40.000, under its limit of 50",)
    assert rig.active_alarms() == {"flagged:H1"}


def test_samples_just_past_a_limit_share_one_low_alarm_that_pushes_out_no_other(rig_for, monkeypatch):
    monkeypatch.setattr(sample_alarms, "MAX_ALARMS", 2)
    scenario = erring_plant(orders=2)
    orders = tuple(replace(order, spec={"Fe": Limits(61.5, 61.5)}) for order in scenario.orders)
    rig = rig_for(replace(scenario, orders=orders), exact=False)
    first, second = rig.ended(rig.start_step()), rig.ended(rig.start_step())
    add(rig, sample_of(first, -5.0))
    for name in ("L2", "L3", "L4"):
        assert add(rig, Sample(name, order=second.order_id, grades={"Fe": 61.45})).flags_batch
    priorities = {alarm.condition.key: alarm.condition.priority for alarm in rig.view.alarms}
    assert priorities == {f"flagged:{first.order_id}": HIGH, "just_past": LOW}
    rig.ask(AcknowledgeAlarm("just_past"))
    assert rig.active_alarms() == {f"flagged:{first.order_id}"}


def test_estimates_outlive_a_start_with_a_renumbered_site_file(erring, monkeypatch):
    monkeypatch.setattr(grade_history, "KEPT_EVENTS", 2)
    monkeypatch.setattr(grade_history, "_STRIDE", 1)
    add(erring, sample_of(erring.ended(erring.start_step()), 0.4))
    before, right = grades(erring), erring.settings
    plant = replace(right.plant, silos=right.plant.silos[::-1], parameters=right.plant.parameters[::-1])
    for settings in (replace(right, plant=plant), right):
        erring.settings = settings
        erring.restart()
        erring.scan(5)
    assert grades(erring) == before


def test_of_very_many_samples_of_a_silo_only_the_latest_are_used(erring):
    erring.offer()
    known = erring.view.estimates.silos["S1"].assay
    silica = Sample("Si", silo="S1", grades={"Si": known["Si"] + 0.01})
    iron = [Sample(f"L{n}", silo="S1", grades={"Fe": known["Fe"] + 0.01}) for n in range(150)]
    add(erring, silica, *iron)
    used = [s.id for s in (silica, *iron) if erring.history.sample(s.id).state is SampleState.USED]
    assert used == ["Si", "L145", "L146", "L147", "L148", "L149"]
    assert not erring.book.waiting_samples
