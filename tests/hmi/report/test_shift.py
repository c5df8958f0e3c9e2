"""A shift's page and CSV, from a real journal."""

import csv
import io
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from edge.cli.site_dir import write_sites
from edge.control.records.book import Changes, Event
from edge.control.records.orders import Dosed, Hold, OrderEntry, OrderStatus
from edge.control.records.steps import Ack, BlendWork, FillWork, Outcome, Phase, Step
from edge.files.site.site_file import load_site
from edge.hmi.report.shift import last_shift, plant_now_min, read_shift
from edge.hmi.report.shift_csv import shift_csv
from edge.hmi.report.shift_page import shift_page
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.calendar import Calendar, Shift, to_minutes
from tests.files.orders.tables import ORDERS, SCENARIO, START
from tests.hmi.report.pages import HOSTILE, Page
from tests.support import furnace_edge

T0 = to_minutes(START)
SHIFT = Shift(T0, T0 + 480)
STOCK = {"S01": SCENARIO.stock["S01"]}
GRADES = STOCK["S01"].grades


def order(name, due_min):
    return replace(ORDERS[0], id=name, due_min=T0 + due_min)


def step(number, work, end_min, kg=None, phase=Phase.DONE, note="", result=0):
    blend = not isinstance(work, FillWork)
    return Step(
        number, int(blend), BlendWork(work, {"S01": 18000}, GRADES) if blend else work, STOCK, "next", 36,
        offered_min=T0 + end_min - 40,
        phase=phase,
        ack=Ack("=ana", T0 + end_min - 38, 0),
        started_min=T0 + end_min - 36 if kg else None,
        ended_min=T0 + end_min,
        outcome=Outcome(result, {"S01": kg}, GRADES if blend else None) if kg else None,
        note=note,
    )  # fmt: skip


def made(made_order, at_min):
    return OrderEntry(made_order, OrderStatus.MADE, dosed=Dosed(18.02, GRADES), closed_min=T0 + at_min)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write_sites(folder, SCENARIO, start=START, opcua_port=1, s7_port=1, speed=1, exact=True)
    site = load_site(folder / "s7.toml")
    first, late, short, lost, after = (
        order(*given) for given in (("=1+1", 480), (HOSTILE, 60), ("短い", 480), ("P4", 900), ("P5", 300))
    )
    steps = (
        step(1, first, 40, 18020),
        step(2, late, 90, 18020),
        step(3, short, 130, 9000, note="aborted: a feeder jammed", result=20),
        step(4, FillWork("S01", "M1", 30000), 200, 29950),
        step(5, after, 210, phase=Phase.WITHDRAWN, note="its order was changed"),
        step(6, after, 220, phase=Phase.REJECTED, note="wet;=2+2"),
        step(7, lost, 300, phase=Phase.LOST, note="the PLC lost track of it"),
        step(8, after, 480, 18020),
    )
    entries = (
        *(made(first, 40), made(late, 90), made(after, 480)),
        OrderEntry(short, OrderStatus.HELD, Hold.FAULTY, "9.000 t of 18.000 t was dosed"),
        OrderEntry(lost, OrderStatus.MADE, closed_min=T0 + 310),
    )
    events = (
        Event("alarm", f"Feeder jam on {HOSTILE}", T0 + 130, 0),
        Event("rejected", "rejected", T0 + 220, 0, "bo", "P5", 6),
        Event("order_made", "Made", T0 + 481, 0),
    )
    journal = Journal(site.state_dir)
    journal.open()
    journal.append(Changes(entries, steps, None, events))
    journal.close()
    return site


@pytest.fixture(scope="module")
def record(site):
    return read_shift(History(site.state_dir), site.settings, SHIFT, T0 + 481)


def test_the_page_tells_what_was_made_missed_and_decided(record):
    text = Page(shift_page(record)).text
    assert "Orders made 3 36.040 t Due and not made 2 Late orders 1 at most 30.0 min" in text
    assert "Steps with a fault 2 of 5 Alarms raised 1" in text
    assert "P5 M0 18.000 11:00 made, 14:00" in text
    assert "=1+1 M0 18.020 18.000 06:04 to 06:40 =ana 06:02 14:00 S01: 18 020 of 18 000 24.230" in text
    assert "Offer 3: aborted: a feeder jammed" in text
    assert "P4 M0 unknown" in text
    assert "Blend P5 bo wet;=2+2" in text
    assert "its order was changed" not in text


def test_a_step_that_runs_into_the_next_shift_is_drawn_but_counted_there(record):
    page = Page(shift_page(record))
    assert [text for text in page.texts if text.startswith("P5: 18.0 t from S01; 13:24 to 14:00")]
    assert [step.id for step in record.handed_over] == [8]


def test_names_stay_text_in_the_page(record):
    page = Page(shift_page(record))
    assert page.loads_or_runs() == []
    assert HOSTILE in page.texts


def test_the_csv_has_a_row_for_each_step(record):
    rows = list(csv.DictReader(io.StringIO(shift_csv(record).removeprefix("\ufeff"))))
    assert [row["offer"] for row in rows] == ["1", "2", "3", "4", "6", "7"]
    expected = {
        "channel": "Line 1", "order": HOSTILE, "phase": "done", "result": "0", "planned_t": "18",
        "actual_t": "18.02", "ended": "2027-03-15 07:30:00-03:00", "late_min": "30", "A_target": "21.65",
        "A_actual": "24.23", "S01_setpoint_kg": "18000", "S01_actual_kg": "18020", "S02_actual_kg": "",
    }  # fmt: skip
    assert {name: rows[1][name] for name in expected} == expected
    assert (rows[3]["channel"], rows[3]["material"], rows[3]["actual_t"]) == ("Tripper", "M1", "29.95")
    assert (rows[5]["actual_t"], rows[5]["S01_actual_kg"]) == ("", "")


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_takes(record, decimal, separator):
    table = shift_csv(record, decimal)
    cells = [cell for row in csv.reader(io.StringIO(table), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert "'=1+1" in table and f"18{decimal}02" in table


def test_plant_time_is_the_computers_only_if_the_two_clocks_agree(site):
    history = History(site.state_dir)
    assert plant_now_min(history, (T0 + 99_999) * 60) == T0 + 481
    assert last_shift(history, site.settings.calendar, T0 + 481) == SHIFT
    assert last_shift(history, site.settings.calendar, T0 + 99_999) == Shift(T0 + 480, T0 + 960)


def test_the_night_that_the_clocks_go_back_has_nine_hours(site):
    calendar = Calendar(ZoneInfo("Europe/Berlin"))
    shift = calendar.shift_at(to_minutes(datetime(2027, 10, 31, 1, tzinfo=calendar.zone)))
    settings = replace(site.settings, calendar=calendar)
    text = Page(shift_page(read_shift(History(site.state_dir), settings, shift, shift.start_min + 5))).text
    assert "22:00 to 06:00 (Europe/Berlin), 9 h" in text
    assert "This shift has not ended" in text


def test_the_command_reports_the_last_finished_shift(site, record, tmp_path):
    done = furnace_edge("report", site.path, "--out", tmp_path / "a.html", "--csv", tmp_path / "a.csv")
    assert (done.returncode, done.stderr) == (0, "Shift from 2027-03-15 06:00. Orders made: 3.\n")
    assert (tmp_path / "a.html").read_bytes() == shift_page(record).encode()
    assert (tmp_path / "a.csv").read_bytes() == shift_csv(record).encode()


def test_a_date_alone_asks_for_its_first_shift(site):
    done = furnace_edge("report", site.path, "--shift", "15/03/2027", encoding="utf-8")
    assert "Shift report for study-example, 2027-03-15 06:00" in done.stdout


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--shift", "soon", "is not a date"),
        ("--shift", "2030-01-01", "has not begun"),
        ("--out", "", "journal"),
    ],
)
def test_bad_options_exit_2(site, option, value, message):
    done = furnace_edge("report", site.path, option, value or site.state_dir / "journal.sqlite")
    assert (done.returncode, message in done.stderr) == (2, True)
