"""What a report of the PLC means for the order, the line and the silos."""

from dataclasses import replace

import pytest

from edge.control.handshake import batch, blend_report, outcome, results
from edge.control.records.orders import Dosed, Hold, OrderEntry, OrderStatus
from edge.control.records.overrules import PassedLimit, Waiver
from edge.control.records.retained import CheckCause, KnownLevel
from edge.control.records.steps import Phase
from edge.plant.model import Limits, Stock
from tests.control.parts import (
    FE,
    NOW_MIN,
    PLANT,
    SETTINGS,
    after,
    blend,
    channel,
    entry_after,
    fill,
    image,
    last_text,
    order,
    transaction,
)

STEP = blend(Phase.RUNNING)
LEVELS = {"S1": KnownLevel("ore", 50.0)}


def finished(result, kg, step=STEP, silos=None, **book):
    tx = transaction(step, **book)
    outcome.finish(tx, step, channel(result=result, kg=kg), image(silos=silos))
    return tx


@pytest.mark.parametrize(
    ("result", "kg", "hold", "line", "note"),
    [
        (0, (6000, 4000, 20), None, None, ""),
        (0, (6000, 3801, 0), None, None, ""),
        (0, (6000, 3790, 0), Hold.FAULTY, 1, "9.790 t of 10.000 t was dosed"),
        (0, (6000, 4210, 0), Hold.FAULTY, None, "10.210 t of 10.000 t was dosed"),
        (23, (6000, 4000, 0), Hold.FAULTY, 1, "aborted: the PLC restarted"),
        (20, (6000, 1, 0), Hold.FAULTY, 1, "aborted: a feeder jammed (S2); 6.001 t of 10.000 t was dosed"),
        (3, (6000, 4000, 0), Hold.FAULTY, 1, "refused: a silo is not available"),
        (0, (0, 0, 0), Hold.UNKNOWN, 1, "the PLC reports no masses"),
        (0, (6000, 4000, 21), Hold.UNKNOWN, 1, "the PLC reports 21 kg from S3, which had no setpoint"),
        (0, (6000, -21, 0), Hold.UNKNOWN, 1, "the PLC reports -21 kg from S2, which cannot be"),
        (0, (200_001, 4000, 0), Hold.UNKNOWN, 1, "the PLC reports 200001 kg from S1, which cannot be"),
        (0, (200_000, 4000, 0), Hold.FAULTY, None, "204.000 t of 10.000 t was dosed"),
    ],
)
def test_a_blend_makes_its_order_or_holds_it(result, kg, hold, line, note):
    tx = finished(result, kg, settled={2: 3})
    entry = entry_after(tx)
    assert (entry.status, entry.hold, entry.line) == ("held" if hold else "made", hold, line)
    assert (after(tx, STEP).note, tx.retained.settled) == (note, {1: 5, 2: 3})
    assert (entry.dosed is None) == (hold is Hold.UNKNOWN)
    assert tx.changes().events[0].text.endswith(note or f"dosed {sum(kg[:2]) / 1000:.3f} t")


def test_a_batch_that_is_off_by_just_the_tolerance_is_made():
    tx = finished(0, (6000, 1500, 0), settings=replace(SETTINGS, dose_tolerance_pct=25))
    assert entry_after(tx).status is OrderStatus.MADE


def test_a_whole_batch_that_breaks_a_limit_is_held_and_frees_its_line():
    step = blend(Phase.RUNNING, of=order(spec={"Fe": Limits(63.0)}))
    entry = entry_after(finished(0, (6000, 1500, 0), step, settings=replace(SETTINGS, dose_tolerance_pct=25)))
    assert (entry.hold, entry.line) == (Hold.FAULTY, None)


@pytest.mark.parametrize(("before", "refusals", "hold"), [(0, 1, None), (1, 2, None), (2, 2, Hold.REFUSED)])
def test_the_third_refusal_holds_the_order(before, refusals, hold):
    entry = entry_after(finished(19, (3, 0, 0), entries=[OrderEntry(order(), refusals=before)]))
    assert (entry.refusals, entry.hold, entry.dosed) == (refusals, hold, None)


def test_the_rest_of_a_batch_makes_up_for_what_was_dosed():
    entry = OrderEntry(order(spec={"Fe": Limits(60.0, 62.0)}), dosed=Dosed(2.499, {"Fe": 50.0}))
    assert batch.remainder(replace(entry, order=order(tonnes=10.0004))).tonnes == 7.501
    entry = replace(entry, dosed=Dosed(2.0, {"Fe": 50.0}))
    assert batch.remainder(entry).spec == {"Fe": Limits(62.5, 65.0)}
    assert batch.remainder(OrderEntry(order())) == order()
    made = entry_after(finished(0, (6000, 2000, 0), entries=[entry]))
    assert (made.dosed.tonnes, made.dosed.grades) == (10.0, {"Fe": pytest.approx(59.6)})


@pytest.mark.parametrize(
    ("kg", "level_t", "doubted"),
    [(5870, 30.0, True), (5880, 30.0, False), (0, 30.0, True), (1000, 49.0, False)],
)
def test_a_short_feeder_is_doubted_if_its_silo_has_lost_much_more(kg, level_t, doubted):
    tx = finished(0, (kg, 4000, 0), silos={"S1": {"level_t": level_t}}, levels=LEVELS)
    assert ("S1 has lost more" in after(tx, STEP).note) is doubted


def test_a_blend_with_an_unknown_outcome_may_have_taken_its_setpoints():
    lost = transaction(STEP, levels=LEVELS)
    outcome.lose(lost, STEP, "forgotten")
    for tx in (lost, finished(0, (0, 0, 0), levels=LEVELS)):
        assert (tx.retained.levels["S1"].unknown_t, entry_after(tx).line) == (6.0, 1)


@pytest.mark.parametrize(
    ("result", "kg", "belt_tph", "named"),
    [
        (20, {"S1": 2000, "S2": 1000}, None, ["S2"]),
        (21, {"S1": 1000, "S2": 2000}, None, ["S1"]),
        (23, {"S1": 1000, "S2": 2000}, None, []),
        (20, {"S1": 1030, "S2": 1000}, None, ["S1", "S2"]),
        (20, {"S1": 1040, "S2": 1000}, None, ["S2"]),
        (20, {"S1": -500}, None, ["S1", "S2"]),
        (20, {"S1": 5870, "S2": 3930}, None, ["S1"]),
        (20, {"S1": 5880, "S2": 3930}, None, []),
        (20, {"S1": 1200, "S2": 1000}, 10.0, ["S1"]),
        (20, {"S1": 1509, "S2": 1000}, 10.0, ["S1", "S2"]),
        (20, {"S1": 1200, "S2": 1000}, 50.0, ["S2"]),
    ],
)
def test_the_feeder_that_stopped_first_is_named(result, kg, belt_tph, named):
    settings = replace(SETTINGS, plant=replace(PLANT, belt_tph=belt_tph))
    assert blend_report.stalled_feeders(settings, STEP.work, result, kg) == named


def test_the_silo_of_a_jammed_feeder_waits_for_a_check():
    checks = finished(20, (6000, 1000, 0)).retained.silo_checks
    assert {name: check.cause for name, check in checks.items()} == {"S2": CheckCause.FEEDER}


def test_each_documented_result_has_its_meaning():
    codes = range(-1, 50)
    assert [code for code in codes if results.is_refusal(code)] == list(range(1, 20))
    assert [code for code in codes if results.meaning(code).startswith("refused")] == list(range(1, 11))
    assert [code for code in codes if results.meaning(code).startswith("aborted")] == list(range(20, 25))


@pytest.mark.parametrize(
    ("result", "kg", "counted", "note", "mixed"),
    [
        (0, 9800, 9800, "", False),
        (0, 10_201, 10_201, "10.201 t of 10.000 t was delivered", False),
        (0, 9000, 9000, "9.000 t of 10.000 t was delivered", False),
        (0, 8999, 8999, "8.999 t of 10.000 t was delivered", True),
        (0, 21, 21, "0.021 t of 10.000 t was delivered", True),
        (0, -1, 0, "0.000 t of 10.000 t was delivered", False),
        (24, 10_000, 10_000, "aborted: the silo is full; 10.000 t of 10.000 t was delivered", True),
        (24, -21, -21, "aborted: the silo is full; -0.021 t of 10.000 t was delivered", True),
        (24, 20, 0, "aborted: the silo is full; 0.000 t of 10.000 t was delivered", False),
    ],
)
def test_a_fill_of_another_material_that_fails_leaves_a_mix(result, kg, counted, note, mixed):
    step = fill(Phase.RUNNING, material="lime")
    tx = finished(result, (kg,), step)
    assert (after(tx, step).outcome.kg, after(tx, step).note) == ({"S3": counted} if counted else {}, note)
    assert ("S3" in tx.retained.silo_checks) is mixed
    assert tx.retained.no_fill_until_min == ({"S3": NOW_MIN + 30} if result else {})
    assert tx.changes().events[0].text.endswith(note or "9.800 t of 10.000 t was delivered")


@pytest.mark.parametrize(
    ("held", "tonnes", "mixed"), [("lime", 0.6, True), ("lime", 0.5, False), ("ore", 9, False)]
)
def test_a_lost_fill_leaves_a_mix_only_on_a_heel_of_another_material(held, tonnes, mixed):
    step = fill(Phase.RUNNING, heel=Stock(held, tonnes, FE))
    tx = transaction(step)
    outcome.lose(tx, step, "forgotten")
    assert bool(tx.retained.silo_checks) is mixed


@pytest.mark.parametrize(
    ("shown", "known", "ending"),
    [
        ("ore", "lime", "t of lime"),
        ("lime", "ore", "t of lime"),
        ("ore", "", "unknown material"),
        ("ore", "ore", None),
    ],
)
def test_a_heel_is_of_another_material_if_the_plc_or_the_journal_says_so(shown, known, ending):
    step = fill(Phase.RUNNING, heel=Stock(shown, 9.0, FE))
    tx = transaction(step, levels={"S3": KnownLevel(known, 9.0)})
    outcome.lose(tx, step, "forgotten")
    check = tx.retained.silo_checks.get("S3")
    assert str(check.text).endswith(ending) if ending else check is None
    level = tx.retained.levels["S3"]
    assert (level.material, level.tonnes, level.unknown_t) == ("ore" if known == "ore" else "", 9.0, 10.0)


@pytest.mark.parametrize(("minutes_later", "until"), [(0, 360), (350, 380)])
def test_a_rejected_fill_waits_for_the_next_shift_and_half_an_hour_at_least(minutes_later, until):
    tx = transaction(fill(), no_fill_until_min={"S1": 1.0})
    tx.now_min += minutes_later
    outcome.reject(tx, fill(), "", "ana")
    assert tx.retained.no_fill_until_min == {"S1": 1.0, "S3": NOW_MIN + until}


def test_a_rejected_blend_holds_its_order():
    tx = transaction(blend())
    outcome.reject(tx, blend(), "too wet", "ana")
    assert (entry_after(tx).hold, last_text(tx)) == (Hold.REJECTED, "Held. Rejected by ana: too wet")


@pytest.mark.parametrize(("minutes", "kept"), [(0, False), (1, True), (2880, True), (2881, False)])
def test_a_block_on_filling_ends_on_time_or_when_the_clock_has_jumped_back(minutes, kept):
    tx = transaction(no_fill_until_min={"S1": NOW_MIN + minutes})
    outcome.expire_fill_blocks(tx)
    assert bool(tx.retained.no_fill_until_min) is kept


def test_a_missing_mass_is_named_before_a_broken_limit():
    step = blend(Phase.RUNNING, of=order(spec={"Fe": Limits(63.0)}))
    note = after(finished(0, (6000, 1000, 0), step), step).note
    assert note == "7.000 t of 10.000 t was dosed; Fe is 62.000, under its limit of 63"


def test_feeders_with_small_setpoints_are_timed_by_their_own_rate():
    work = blend(kg={"S1": 100, "S2": 300}).work
    assert blend_report.stalled_feeders(SETTINGS, work, 20, {"S1": 50, "S2": 150}) == ["S1"]


def test_a_fill_may_be_rejected_without_blocking_its_silo():
    tx = transaction(fill())
    outcome.reject(tx, fill(), "no feed", "ana", block_silo=False)
    assert (after(tx, fill()).phase, tx.retained.no_fill_until_min) == (Phase.REJECTED, {})


@pytest.mark.parametrize(("asked", "held"), [(Hold.REJECTED, Hold.FAULTY), (Hold.UNKNOWN, Hold.UNKNOWN)])
def test_a_begun_batch_that_is_held_needs_resolving_and_an_unknown_one_stays_unknown(asked, held):
    entry = OrderEntry(order(), dosed=Dosed(1.0, {}))
    tx = transaction(entries=[entry])
    outcome.hold(tx, entry, asked, "why")
    assert entry_after(tx).hold is held


def test_a_batch_that_passes_a_limit_as_was_waived_is_made_with_that_note():
    waiver = Waiver("ana", "the furnace asks", (PassedLimit("Fe", 61.0, 62.0),))
    step = blend(Phase.RUNNING, of=order(spec={"Fe": Limits(None, None, 61.0)}))
    entry = entry_after(finished(0, (6000, 4000, 0), replace(step, work=replace(step.work, waiver=waiver))))
    assert (entry.status, entry.note) == ("made", waiver.text)
