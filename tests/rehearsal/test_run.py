from dataclasses import replace

import pytest

from edge.cli.demo import a_day_of_orders
from edge.control.scheduling.progress import Backoff, PlanProgress
from edge.plant.instruments import FeederAccuracy, Instruments
from edge.plant.model import Limits
from edge.plant.plan import Method
from edge.rehearsal import pace, run
from edge.rehearsal.run import Trial, rehearse
from edge.rehearsal.summary import summary_text
from tests.campaign.plants import small_plant

ASPT = Method("aspt")


def with_instruments(scenario, **figures):
    return replace(scenario, plant=replace(scenario.plant, instruments=Instruments(**figures)))


def with_orders(scenario, **changes):
    return replace(scenario, orders=tuple(replace(order, **changes) for order in scenario.orders))


def test_it_makes_the_book_and_sets_each_true_batch_beside_its_offer():
    scenario = small_plant(lines=2)
    found = rehearse(scenario, Trial(ASPT, exact=True))
    assert (sorted(b.order.id for b in found.batches), found.unmade) == ([o.id for o in scenario.orders], {})
    for batch in found.batches:
        assert batch.offer.order.id == batch.order.id
        assert batch.grades == pytest.approx(batch.offer.grades, abs=1e-4)
    assert (found.off_specification, found.withdrawn, found.refused, found.alarms) == (0, 0, 0, [])
    assert found.offers >= len(found.plc.ledger) > len(scenario.orders) and found.plans > 0
    assert found.forced_skips == 0


@pytest.mark.slow
def test_skipping_idle_time_gives_the_times_of_a_plant_that_is_scanned_throughout(monkeypatch):
    scenario = with_orders(small_plant(orders=3), tonnes=1.5, release_min=2.0)
    skipping = rehearse(scenario, Trial(ASPT, exact=True))
    monkeypatch.setattr(pace, "LONGEST_SKIP_MIN", 0.0)
    scanned = rehearse(scenario, Trial(ASPT, exact=True))
    ends = [[batch.truth.end_min for batch in found.batches] for found in (skipping, scanned)]
    assert len(ends[0]) == 3 and ends[0] == pytest.approx(ends[1], abs=0.05)
    assert skipping.scans < scanned.scans / 8


def test_a_budget_in_iterations_makes_it_repeatable():
    trials = [Trial(Method(seconds=600, iterations=3), seed=seed) for seed in (1, 1, 2)]
    first, again, other = (rehearse(small_plant(orders=3), trial).record() for trial in trials)
    assert first == again != other


def test_the_figures_are_the_truths_and_not_the_controllers():
    """The site believes its assays, which are far off."""
    narrow = with_orders(small_plant(orders=4), spec={"Fe": Limits(61.9, 62.0, 62.1)})
    found = rehearse(
        with_instruments(narrow, assay_sd={"Fe": 0.5}), Trial(ASPT, states_instruments=False, samples=False)
    )
    assert all(61.9 <= batch.offer.grades["Fe"] <= 62.1 for batch in found.batches)
    assert found.off_specification == sum(abs(b.grades["Fe"] - 62) > 0.101 for b in found.batches) > 0


def test_the_controller_is_told_the_stated_errors_and_no_lots(monkeypatch):
    told, bench = [], run.Bench
    monkeypatch.setattr(run, "Bench", lambda *given: told.append(given[1].plant) or bench(*given))
    scenario = with_instruments(small_plant(orders=1), feeder=FeederAccuracy(miss_pct=0.25))
    found = rehearse(scenario, Trial(ASPT, error_scale=2))
    assert told[0].instruments == scenario.plant.instruments
    assert not any(material.lots for material in told[0].materials)
    assert found.plc.scenario.plant.instruments.feeder.miss_pct == 0.5


def test_it_ends_when_nothing_more_can_run_and_lifts_no_limit():
    scenario = small_plant(orders=2)
    impossible = replace(scenario.orders[0], spec={"Fe": Limits(min=90.0)})
    found = rehearse(replace(scenario, orders=(impossible, scenario.orders[1])), Trial(ASPT))
    assert [batch.order.id for batch in found.batches] == ["P2"]
    assert "Fe" in found.unmade["P1"] and found.alarms


def test_it_waits_for_a_late_release():
    found = rehearse(with_orders(small_plant(orders=1), release_min=1500.0), Trial(ASPT))
    assert found.batches[0].truth.steps[0].start_min == pytest.approx(1500, abs=0.1)


def test_the_operator_accepts_a_jammed_batch_which_still_counts_as_unmade():
    faults = [f"feeder-jam,silo={silo},at_s=300,for_s=60" for silo in range(1, 5)]
    found = rehearse(small_plant(orders=3), Trial(ASPT, faults=faults))
    assert (len(found.batches), found.aborted, found.operator_answers["held batches accepted"]) == (2, 1, 1)
    assert ["Result 20" in why for why in found.unmade.values()] == [True]


def test_the_operator_confirms_the_book_after_a_blend_by_hand():
    faults = [f"blend-by-hand,silo={silo},tonnes=15,instant=true,at_s=600" for silo in (1, 3)]
    found = rehearse(small_plant(orders=4), Trial(ASPT, faults=faults))
    assert found.operator_answers["book checks confirmed"] >= 1 and len(found.batches) == 4


@pytest.mark.parametrize("fault", ["cpu-stop,at_s=60", "remote-off", "not-ready"])
def test_a_fault_that_never_ends_does_not_hold_it_for_ever(fault):
    found = rehearse(small_plant(orders=2), Trial(ASPT, faults=[fault]))
    assert len(found.unmade) == 2 and found.alarms


def test_a_controller_that_never_rests_cannot_stop_the_clock(monkeypatch):
    monkeypatch.setattr(pace, "_is_busy", lambda state, tick: True)
    found = rehearse(small_plant(orders=2), Trial(ASPT, exact=True))
    assert len(found.batches) == 2 and "Forced skips" in summary_text(found)


def test_a_pause_of_the_controller_lasts_its_real_time(monkeypatch):
    def paused_for_100_s():
        return PlanProgress(offer_backoffs={1: Backoff(count=9, until_tick=1000 + 100)})

    monkeypatch.setattr("edge.service.scan.PlanProgress", lambda **_: paused_for_100_s())
    found = rehearse(small_plant(orders=1), Trial(ASPT, exact=True))
    assert 100 < 60 * found.batches[0].truth.steps[0].start_min < 105 and found.forced_skips == 0


@pytest.mark.slow
def test_mode_shift_makes_the_demos_day_with_few_presses():
    found = rehearse(a_day_of_orders(), Trial(Method(seconds=600, iterations=3), seed=1, mode="shift"))
    approvals = sum(event.kind == "shift_approved" for event in found.events)
    assert (len(found.batches), found.off_specification) == (30, 0)
    assert all(step.ack.approval for step in found.steps if step.ack)
    assert sum(found.asks) == approvals <= 2 * len(found.asks)
    assert found.withdrawn <= 0.05 * found.offers
