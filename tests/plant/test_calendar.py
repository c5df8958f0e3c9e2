from datetime import datetime, time
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from edge.plant.calendar import Calendar, to_minutes

BERLIN = ZoneInfo("Europe/Berlin")


def at(text):
    return to_minutes(datetime.fromisoformat(text))


@pytest.mark.parametrize(
    ("moment", "hours"),
    [("2027-03-28T01:00+01:00", 7), ("2027-10-31T01:00+02:00", 9), ("2027-06-01T01:00+02:00", 8)],
)
def test_the_night_shift_follows_the_wall_clock(moment, hours):
    calendar = Calendar(BERLIN)
    shift = calendar.shift_at(at(moment))
    assert shift.end_min - shift.start_min == 60 * hours
    assert (calendar.local(shift.start_min).hour, calendar.local(shift.end_min).hour) == (22, 6)


def test_a_shift_holds_its_start_and_not_its_end():
    start = at("2027-06-01T06:00+02:00")
    assert (
        Calendar(BERLIN).shift_at(start).start_min == Calendar(BERLIN).shift_at(start - 0.01).end_min == start
    )


@pytest.mark.parametrize(
    ("moment", "start"),
    [
        ("2027-03-28T05:00+02:00", "2027-03-28T03:30+02:00"),
        ("2027-10-31T02:45+01:00", "2027-10-31T02:30+02:00"),
    ],
)
def test_a_start_that_the_clock_skips_or_repeats_comes_once(moment, start):
    assert Calendar(BERLIN, (time(2, 30), time(14))).shift_at(at(moment)).start_min == at(start)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_a_years_shifts_leave_no_gap(zone):
    calendar = Calendar(ZoneInfo(zone), (time(0), time(2, 15), time(16)))
    shifts = [calendar.shift_at(at("2027-01-01T12:00Z"))]
    while len(shifts) < 3 * 365 + 1:
        shifts.append(calendar.shift_at(shifts[-1].end_min))
    assert all(a.end_min == b.start_min for a, b in pairwise(shifts))
    assert shifts[-1].start_min - shifts[0].start_min == 365 * 1440
