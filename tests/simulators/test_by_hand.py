"""What changes behind a controller's back: work by hand, and restarts that reset a part of the memory."""

import pytest

from simulators import Result
from simulators.record import record
from tests.simulators.rig import LINE, TRIPPER, plant, release, shown

MOVES_ANYWAY = ("Plant.Heartbeat", "Plant.Clock")


def changed(before, plc):
    return {name for name, value in plc.read().items() if value != before[name] and name not in MOVES_ANYWAY}


def test_an_instant_blend_by_hand_moves_the_levels_and_nothing_else():
    plc = plant()
    before = plc.read()
    step = plc.blend_by_hand({"S1": 10, "S2": 30}, order="P1")
    assert (step.tonnes, step.grades, plc.hand_ledger, plc.ledger) == (
        {"S1": 10, "S2": 30},
        {"A": 35},
        [step],
        [],
    )
    assert changed(before, plc) == {"Plant.Silo[1].Tonnes", "Plant.Silo[2].Tonnes"}
    assert (record(plc)["blends"], record(plc)["by_hand"][0]["tonnes"]) == ([], step.tonnes)


def test_a_blend_by_hand_at_the_feeders_rate_takes_its_line_and_its_silo():
    plc = plant()
    step = plc.blend_by_hand({"S1": 20}, instant=False)
    plc.scan(5, 0)
    assert (plc.stock()["S1"].tonnes, shown(plc, LINE, "Ready", "StartedId")) == (45, (False, 0))
    assert release(plc, "Line[2]", [1000, 0, 0]).result == Result.IN_USE
    plc.scan(30, 0)
    assert (step.end_min, shown(plc, LINE, "Ready", "DoneId", "DosedKg[1]")) == (20, (True, 0, 0))


def test_work_by_hand_waits_for_a_silo_that_is_in_use():
    plc = plant()
    release(plc, LINE, [30_000, 0, 0])
    step = plc.empty_silo("S1")
    assert step.result is None
    plc.scan(31, 0)
    assert (step.tonnes, plc.stock()["S1"].tonnes) == ({"S1": 20}, 0)


@pytest.mark.parametrize(("instant", "end_min", "at"), [(True, 0, 0), (False, 3 + 10, 2)])
def test_a_fill_by_hand_passes_the_interlocks_and_stops_when_the_silo_is_full(instant, end_min, at):
    plc = plant()
    step = plc.fill_by_hand("S2", "lime", 50, instant=instant)
    plc.scan(60, 0)
    assert (step.end_min, shown(plc, TRIPPER, "At", "DoneId", "DeliveredKg")) == (end_min, (at, 0, 0))
    assert shown(plc, "Silo[2]", "Tonnes", "Material", "Grade[1]") == (100, 2, 33)


def test_a_wrong_name_is_refused():
    with pytest.raises(ValueError, match='no silo "S9"'):
        plant().empty_silo("S9")
    with pytest.raises(ValueError, match='cannot reset "DoneID"'):
        plant().restart(reset={"DoneID"})


def after_two_steps():
    plc = plant()
    release(plc, LINE, [30_000, 0, 0])
    release(plc, TRIPPER, [3, 2, 50_000])
    plc.write("Hmi.Tripper.AckId", 2)
    plc.scan(10, 0)
    plc.restart()
    return plc


def on_both(member):
    return {f"Plant.{LINE}.{member}", f"Plant.{TRIPPER}.{member}"}


@pytest.mark.parametrize(
    ("part", "zeroed"),
    [
        *((member, on_both(member)) for member in ("StartedId", "DoneId", "Result")),
        ("Masses", {"Plant.Line[1].DosedKg[1]", "Plant.Tripper.DeliveredKg"}),
        ("Silos", {f"Plant.Silo[{n}].{m}" for n in (1, 2, 3) for m in ("Material", "Grade[1]", "Assayed")}),
        ("Hmi", {"Hmi.Tripper.AckId"}),
        ("Heartbeat", set()),
    ],
)
def test_a_restart_resets_the_named_part_alone(part, zeroed):
    plc = after_two_steps()
    before = plc.read()
    plc.restart(reset={part})
    assert changed(before, plc) == zeroed and not any(map(plc.value, zeroed))
    assert (plc.value("Plant.Heartbeat") == 1) is (part == "Heartbeat")


def test_with_plant_reset_and_edge_kept_an_old_release_starts_again():
    plc = after_two_steps()
    plc.restart(reset={"Plant"})
    plc.scan(30, 0)  # The silos' data have been entered again.
    assert shown(plc, "Silo[2]", "Material", "Grade[1]", "Assayed") == (1, 40, True)
    plc.write("Hmi.Remote", True)
    plc.scan(0, 0)
    assert [step.offer_id for step in plc.ledger] == [1, 2, 1, 2]


def test_nothing_is_drawn_from_a_silo_whose_data_were_reset():
    plc = plant()
    plc.restart(reset={"Silos"})
    plc.write("Hmi.Remote", True)
    assert release(plc, LINE, [1000, 0, 0]).result == Result.NOT_ASSAYED
