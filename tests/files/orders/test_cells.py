"""Numbers and times in the cells of an order table."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from tests.files.orders.tables import joined, one, read, refusal

BERLIN = ZoneInfo("Europe/Berlin")


def with_dues(*dues):
    return joined([["order", "material", "tonnes", "due"], *([n, "M0", 18, d] for n, d in enumerate(dues))])


@pytest.mark.parametrize(
    "cell",
    ["18.5", "18,5", "18.5 t", "18,50T", "+18.5", "1.85E+01", "１８.５", "18500 kg", "18 500 kg", "18'500kg",  # noqa: RUF001
     "18.500,0 kg", "18,500.0 kg", "18\u202f500 kg", "18.5 tonnes"],
)  # fmt: skip
def test_masses(cell):
    assert read(one(tonnes=cell))[0].tonnes == 18.5


@pytest.mark.parametrize(
    "cell",
    [
        "about 18",
        "18-20",
        "1 8",
        "1,8,5",
        "18 lb",
        "18 %",
        "nan",
        "inf",
        "1e999",
        "-18",
        "(18)",
        "0",
        "1_8",
        ".",
    ],
)
def test_what_is_not_a_mass_is_refused(cell):
    assert "row 2, column C (tonnes)" in refusal(one(tonnes=cell))


@pytest.mark.parametrize(
    "table",
    [
        "order,material,Weight [kg],due\nP1,M0,18500,2027-03-15 14:00",
        "order,material,mass_kg,due\nP1,M0,18.5 t,2027-03-15 14:00",
        "order,material,qty,unit,due\nP1,M0,18500,KG,2027-03-15 14:00",
        "order,material,mass,due\n,,(kg),\nP1,M0,18500,2027-03-15 14:00",
    ],
)
def test_kilograms_can_be_named_in_the_header_or_beside_the_cell(table):
    assert read(table)[0].tonnes == 18.5


def test_a_mass_without_a_unit_that_no_plant_holds_is_refused():
    assert "give its unit" in refusal(one(tonnes="18500").replace("tonnes", "quantity"))


def test_three_digits_after_a_mark_are_ambiguous_until_settled():
    assert '"1,250" is ambiguous: 1.25 or 1250' in refusal(one(tonnes="1,250"))
    assert read(one(tonnes="1,250"), decimal=",")[0].tonnes == 1.25
    assert read(one(tonnes="1,250"), decimal=".")[0].tonnes == 1250
    assert read(one(tonnes="1,250", A="21,5"))[0].tonnes == 1.25
    assert read(one(tonnes="1,250 kg", A="21.5"))[0].tonnes == 1.25


def test_a_mark_that_the_rest_of_the_file_contradicts_stays_ambiguous():
    assert "ambiguous" in refusal(one(tonnes="1,250", A="21.5"))
    assert "ambiguous" in refusal(one(tonnes="1,250", A="21,5"), decimal=".")
    assert "ambiguous" in refusal(one(tonnes="1,250", A="21,5", B="0.8"))


@pytest.mark.parametrize("cell", ["1.250", "1,250", "1.25%", "1,25 %", "12500 ppm"])
def test_grades(cell):
    assert read(one(B=cell))[0].spec["B"].target == 1.25


@pytest.mark.parametrize(
    "cell",
    ["2027-03-15T14:00:00", "2027-03-15T17:00Z", "2027-03-15 22:30:00.000+05:30",
     "2027-03-15 18:00 +0100", "2027-03-15 14:00 GMT-3", "2027/3/15 14:00",
     "20270315T1400", "15/03/2027 14:00", "15.03.2027, 14.00 Uhr",
     "3/15/2027 2:00:00 PM", "3/15/27 2pm", "15/03/27 14h00", "15-Mar-27 14:00", "15 March 2027 at 14h",
     "Monday, March 15th, 2027 2:00 p.m.", "15 de março de 2027 às 14:00", "15. März 2027 14:00",
     "2027年3月15日 14:00", "15MAR2027 14:00"],
)  # fmt: skip
def test_times(cell):
    assert read(one(due=cell))[0].due_min == 480


@pytest.mark.parametrize(
    "cell",
    ["14:00", "15/03 14:00", "2027-02-30 14:00", "2027-03-15 25:00", "2027-03-15 14:60",
     "2027-03-15 14:00 PM",
     "2027-03-15 14:00 EST", "2027-03-15 06:00-14:00", "2027-03-15 14", "Tue 15 Mar 2027 14:00", "46461.58",
     "0227-03-15 14:00", "15 jui 2027 14:00", "tomorrow", "2027-15-03 14:00"],
)  # fmt: skip
def test_what_is_not_a_time_is_refused(cell):
    assert "row 2, column D (due)" in refusal(one(due=cell))


def test_midnight_and_noon():
    dues = with_dues("2027-03-15 24:00", "3/16/2027 12:00 AM", "3/15/2027 12:00 PM")
    assert [order.due_min for order in read(dues)] == [1080, 1080, 360]


def test_day_and_month_are_ambiguous_until_settled():
    table = with_dues("04/05/2027 06:00")
    assert "is ambiguous: 5 April 2027 or 4 May 2027" in refusal(table)
    assert read(table, date_order="dmy")[0].due_min == 50 * 1440
    assert read(table, date_order="mdy")[0].due_min == 21 * 1440
    assert read(with_dues("04/05/2027 06:00", "13/05/2027 06:00"))[0].due_min == 50 * 1440
    assert read(with_dues("04/04/2027 06:00"))[0].due_min == 20 * 1440


def test_an_order_that_the_rest_of_the_file_contradicts_stays_ambiguous():
    assert "ambiguous" in refusal(with_dues("04/05/2027 06:00", "13/05/2027 06:00"), date_order="mdy")
    assert "ambiguous" in refusal(with_dues("04/05/2027 06:00", "13/05/2027 06:00", "05/13/2027 06:00"))


def test_a_short_year_at_either_end_is_ambiguous():
    assert "28 March 2027 or 27 March 2028" in refusal(with_dues("27-03-28 06:00"))


def test_dates_alone_are_whole_days():
    (order,) = read(one(due="2027-03-16", release="2027-03-16"))
    assert (order.release_min, order.due_min) == (1080, 2520)
    assert "has no time of day" in refusal(with_dues("2027-03-16", "2027-03-16 14:00"))


def test_date_and_time_may_have_a_column_each():
    assert read(one(due="15/03/2027", due_time="14:00"))[0].due_min == 480


def test_a_heading_can_say_utc():
    assert read(one().replace("due", "Due (UTC)"))[0].due_min == 300


def test_a_release_before_the_start_is_the_start():
    assert read(one(release="2027-03-01 00:00"))[0].release_min == 0


def test_times_that_daylight_saving_skips_or_repeats_need_an_offset():
    assert "does not exist in Europe/Berlin" in refusal(one(due="2027-03-28 02:30"), zone=BERLIN)
    message = refusal(one(due="2027-10-31 02:30"), zone=BERLIN)
    assert "write 2027-10-31 02:30+02:00 or 2027-10-31 02:30+01:00" in message
    origin = datetime(2027, 10, 31, tzinfo=UTC)
    assert read(one(due="2027-10-31 02:30+01:00"), origin=origin, zone=BERLIN)[0].due_min == 90


def test_minutes_are_real_ones_across_a_change_of_the_clocks():
    origin = datetime(2027, 3, 27, 22, tzinfo=BERLIN)
    assert read(one(due="2027-03-28 06:00"), origin=origin, zone=BERLIN)[0].due_min == 420
