"""Ordinary layouts of ERPs and templates, and the settings that describe an export."""

import tomllib
from datetime import date, time
from zoneinfo import ZoneInfo

import pytest

from edge.files.orders.choices import site_lines, with_choices
from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError
from edge.plant.model import Limits
from tests.files.orders.tables import (
    CLEAN,
    ORDERS,
    ROWS,
    book_of,
    joined,
    notices,
    one,
    patched,
    read,
    refusal,
    saved,
    with_column,
    workbook,
)
from tests.files.orders.test_unused import BODY, DAYS_ONLY, EXTRA, HEADER, line


def headed(*headings):
    return [[*headings, *HEADER[len(headings) :]], *BODY]


def split_due(day, *headings):
    return [
        [*HEADER[:3], *headings, *HEADER[4:]],
        *([*row[:3], day, row[3][11:] + ":00", *row[4:]] for row in BODY),
    ]


def printed_list():
    """A list as SAP saves it as text: in German, with a frame, a sum and three decimals."""
    rows = [["Auftrag", "Materialnummer", "Sollmenge", "ME", "Eckendtermin", "Uhrzeit", *HEADER[4:]]]
    rows += [
        [*r[:2], f"{r[2]}.000,000", "KG", "15.03.2027", r[3][11:], *(c.replace(".", ",") for c in r[4:])]
        for r in BODY
    ]
    rows.append(["*", "", "75.000,000", "KG", *[""] * 9])
    head, *body = ("|" + "|".join(cell.ljust(12) for cell in row) + "|" for row in rows)
    return "\n".join(
        ["12.03.2027   Auftragsinfosystem   1", "-" * 80, head, "|" + "-" * 78 + "|", *body, "-" * 80]
    )


LIMITS_BELOW = ["", "", "", "", "target", "target", "target", "target", "target", "min", "max"]
SAME = {
    "SAP headings": headed(
        "Process order", "Material Number", "Target quantity (GMEIN)", "Basic finish date"
    ),
    "Portuguese headings": headed("Ordem de produção", "Produto", "Qtde (t)", "Data de entrega"),
    "limits in German": [[*HEADER[:7], "D Soll", "E", "D Untergrenze", "D Obergrenze"], *BODY],
    "midnight in the date column": split_due("2027-03-15 00:00:00", "due date", "due time"),
    "American midnight": split_due("3/15/2027 12:00:00 AM", "Finish date", "Finish time"),
    "a time beside its date": split_due("15/03/2027", "Prazo", "Hora"),
    "limits in a second row": [[*HEADER[:9], "D", ""], LIMITS_BELOW, *BODY],
    "parameters in the row above": [line("", "", "", "", *"ABCDED"), [*HEADER[:4], *LIMITS_BELOW[4:]], *BODY],
    "groups in the row above": [
        line("Order data", "", "", "", "Targets (%)", "", "", "", "", "Lower limit", "Máximo"),
        [*HEADER[:9], "D", "D"],
        *BODY,
    ],
    "three header rows": [[*HEADER[:9], "D", "D"], LIMITS_BELOW, ["", "", "t", "", *["wt.%"] * 7], *BODY],
    "wrapped headings": [
        line("Order", "Material", "Order", "Due", *HEADER[4:]),
        line("number", "code", "quantity", "date"),
        *BODY,
    ],
    "subtotals": [
        *ROWS[:3],
        line("Subtotal", "", "36"),
        *ROWS[3:],
        line("Zwischensumme", "", "39"),
        line("", "", "75"),
    ],
    "subtotals by material": [
        *ROWS[:2],
        line("*", "M0", "18"),
        *ROWS[2:],
        line("", "M2 Total", "21"),
        line("Total geral", "", "75"),
    ],
    "a total for the day": [*ROWS, line("Total", "", "75", "2027-03-15")],
    "a total with means": [*ROWS, line("Gesamtergebnis", "", "75", "", "23.2", "1.6")],
    "a total in a language that is not known": [*ROWS, line("Yhteensä", "", "75")],
    "footer": [*ROWS, line("Printed by:", "ana", "", "Page 1 of 1")],
    "footer with a date": [*ROWS, line("Impresso em", "", "", "14/03/2027 10:00")],
    "count": [*ROWS, line("Anzahl Sätze:", "", "4")],
    "short footer": [*ROWS, ["Seite 1/1"]],
    "page break": [
        *ROWS[:3],
        line("Page 1 of 2"),
        line("Order list", "", "", "14.03.2027"),
        HEADER,
        *ROWS[3:],
    ],
    "template rows": [*ROWS, *[[""] * 9 + ["66", "71"]] * 3],
    "template rows with ids": [*ROWS, ["P005", *[""] * 8, "67", "70"], line("P006")],
    "template rows with a material and no mass": [
        *ROWS,
        line("", "M0", "0"),
        line("", "M0", "0", "2027-03-15 14:00"),
    ],
}


@pytest.mark.parametrize("rows", SAME.values(), ids=SAME)
def test_an_ordinary_layout_needs_no_setting(rows):
    assert read(joined(rows)) == ORDERS
    assert read(saved(book_of(Orders=rows))) == ORDERS


def test_a_printed_list():
    assert read(printed_list()) == ORDERS
    assert "row 9: not used: a total" in notices(printed_list())


@pytest.mark.parametrize(
    "unit", ["(wt.%)", "[wt %]", "wt.-%", "(% w/w)", "(Gew.-%)", "[Ma.-%]", "(% em massa)", "mass%", "in %"]
)
def test_spellings_of_percent(unit):
    assert read(joined([[*HEADER[:4], *(f"{heading} {unit}" for heading in HEADER[4:])], *BODY])) == ORDERS


@pytest.mark.parametrize(
    "cell",
    ["segunda-feira, 15 de março de 2027 14:00", "Montag, den 15. März 2027 14:00", "Mo 15.03.2027 14:00",
     "seg., 15/03/2027 14:00", "15/03/2027 (Mon) 14:00", "lundi 15 mars 2027 14h00",
     "lunes, 15 de marzo de 2027 14:00",
     "2027-03-15 14:00 Monday", "lunedì 15 marzo 2027 14:00", "2027-03-15 14:00-03:00",
     "2027-03-15 13:00-04:00",
     "2027-03-15T11:00-06:00", "2027-03-15 11:00 UTC-06:00"],
)  # fmt: skip
def test_weekdays_and_offsets(cell):
    assert read(one(due=cell))[0].due_min == 480


@pytest.mark.parametrize(
    "span",
    [
        "22:00-06:00",
        "22:00 – 06:00",
        "06:00-10:00",
        "14:00-22:00",
        "22h-6h",
        "10:00 PM-6:00",
        "06:00 bis 14:00",
    ],
)
def test_a_span_of_time_is_not_an_offset(span):
    for zone in ("America/Sao_Paulo", "America/Mexico_City"):
        assert "is a span of time" in refusal(one(due=f"15/03/2027 {span}"), zone=ZoneInfo(zone))


def test_the_sites_own_offset_is_not_a_span():
    assert read(one(due="2027-03-15 22:00-03:00"))[0].due_min == 960


def test_date_and_time_cells_of_an_export():
    book = book_of(Sheet1=split_due("", "Basic finish date", "Basic finish time"))
    for row, hour in enumerate((14, 22, 22, 14), 2):
        book.active[f"D{row}"], book.active[f"E{row}"] = date(2027, 3, 15), time(hour)
    assert read(saved(book)) == ORDERS


def test_what_careless_programs_write_into_a_workbook():
    data = patched(
        saved(workbook()),
        b'<c r="C2" t="n"><v>18</v>',
        b'<c r="C2" t="inlineStr"><v>18</v><is><t>18</t></is>',
    )
    assert read(patched(data, b'<c r="A2"', b'<c r="A2" s=""')) == ORDERS


def test_a_group_heading_makes_a_limit_of_what_it_surely_covers():
    rows = [line("", "", "", "", "Target", "Maximum"), [*HEADER[:5], "D", "E"], [*BODY[0][:5], "69", "5"]]
    assert 'column G (E): may or may not be under "Maximum"' in refusal(joined(rows))
    book = book_of(Orders=rows)
    book.active.merge_cells("F1:G1")
    (order,) = read(saved(book))
    assert (order.spec["D"], order.spec["E"]) == (Limits(67, None, 69), Limits(4, None, 5))


REFUSED = {
    "a few kilograms": (
        CLEAN.replace("tonnes", "peso (kg)").replace(",18,", ",18.000,"),
        '"18.000" is ambiguous',
    ),
    "two units": (one(tonnes="18 t", unit="KG"), "has another unit"),
    "an unknown unit below": (
        joined([HEADER, line("", "", "sacks", "", "%"), *BODY]),
        '"sacks" is not a unit',
    ),
    "an unknown group above": (
        joined([line("", "", "", "", "", "", "", "Not to exceed"), *ROWS]),
        "may state a limit",
    ),
    "a name in the middle of its limits": (
        joined([[*HEADER[:4], "E", "", "D", ""], line("", "", "", "", "target", "min", "target", "max")]),
        "may belong to the heading on its left or on its right",
    ),
    "limits on a line of their own": (
        joined([*ROWS[:2], [""] * 9 + ["68", "69"], *ROWS[2:]]),
        "row 3, column A",
    ),
    "a mass that is no sum": (joined([*ROWS, line("", "", "20")]), "row 6, column A (order): is empty"),
    "an order that only sounds like a total": (joined([*ROWS, line("SUM-1", "M0", "20")]), "(due): is empty"),
    "a damaged order": (joined([*ROWS, line("P005", "M9", "some", "soon")]), 'there is no material "M9"'),
    "a second header": (joined([*ROWS, HEADER[::-1]]), "row 6: is a second header"),
    "a wrong weekday": (one(due="Dienstag, 15.03.2027 14:00"), "names a weekday that is not that date's"),
    "a web archive": ("MIME-Version: 1.0\nContent-Type: multipart/related\n\n<html>", "is a web page"),
    "a web page without a head": ('\ufeff<meta charset="utf-8"><table>', "is a web page"),
    "JSON": ('[{"order": "P1"}]', "is JSON"),
}


@pytest.mark.parametrize(("table", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_real_cause(table, message):
    assert message in refusal(table)


FINNISH = """Tilaus;Aine;Määrä;Yks;Päivä;Vuoro;Tila;Hinta
T1;100234;18000;KGX;15.03.2027;Aamu;VAP HIN;12
T2;100234;20;STN;15.03.2027;Yö;VAP;12
T3;999;0;;;;VAP PER;12
"""
DESCRIBED = {
    "columns": {
        "Tilaus": "order",
        "Aine": "material",
        "Määrä": "tonnes",
        "Yks": "unit",
        "Päivä": "due",
        "Vuoro": "shift",
        "Tila": "status",
        "Hinta": "ignore",
    },
    "status": {"VAP": "make", "HIN": "make", "PER": "skip"},
    "units": {"KGX": "kg", "STN": 0.907185},
    "shifts": {"aamu": "06:00-14:00", "Yö": "22:00-06:00"},
    "materials": {"100234": "M1"},
}


def test_a_site_describes_its_export_once():
    assert "[orders.columns]" in refusal(FINNISH)
    orders = read(FINNISH, **DESCRIBED)
    assert [(o.id, o.material, o.tonnes, o.due_min) for o in orders] == [
        ("T1", "M1", 18, 480),
        ("T2", "M1", 18.144, 1440),
    ]
    assert '"VAP PER" leaves out T3' in notices(FINNISH, **DESCRIBED)


@pytest.mark.parametrize(
    ("old", "new", "setting"), [("HIN", "UUSI", "status"), ("STN", "LB", "units"), ("Aamu", "Ilta", "shifts")]
)
def test_a_code_that_the_site_has_not_described_is_refused(old, new, setting):
    assert f"[orders.{setting}]" in refusal(FINNISH.replace(old, new), **DESCRIBED)


def test_a_status_is_never_made_for_holding_a_word_that_means_make():
    table = joined(with_column("St", *["Released"] * 4, "Not released", rows=[*ROWS, EXTRA]))
    form = {"columns": {"St": "status"}, "status": {"released": "make"}}
    assert 'row 6, column L (St): the status "Not released"' in refusal(table, **form)


def test_a_shift_gives_its_end_to_a_date_alone():
    table = joined(with_column("Shift", "1", "2", "2", "1", rows=DAYS_ONLY))
    assert read(table, columns={"Shift": "shift"}, shifts={"1": "06:00-14:00", "2": "14:00-22:00"}) == ORDERS


def test_a_column_that_is_set_keeps_the_unit_in_its_heading():
    assert (
        read(one(tonnes="18500").replace("tonnes", "Paino (kg)"), columns={"paino (kg)": "tonnes"})[0].tonnes
        == 18.5
    )


def test_another_unit_in_a_heading_needs_its_setting():
    table = one(tonnes="40000").replace("tonnes", "Qty (lb)")
    assert 'its unit "lb" in the heading' in refusal(table)
    assert 'its unit "lb" in the heading' in refusal(table, columns={"Qty (lb)": "tonnes"})
    assert read(table, units={"lb": 0.00045359237})[0].tonnes == 18.144


def test_a_meaning_that_does_not_exist_is_refused():
    assert '[orders.columns] "X": "Zn_max" is not a column' in refusal(CLEAN, columns={"X": "Zn_max"})


def test_the_lines_for_the_site_file_give_the_chosen_settings():
    site = OrderFields(status={"A": "make"}, ignore_text=["x"])
    chosen = with_choices(
        site, '{"status": {"a \\"b\\"\\n": "skip"}, "ignore_text": ["é"], "units": {"LB": 0.00045}}'
    )
    assert OrderFields(**tomllib.loads(site_lines(site, chosen))["orders"]) == chosen
    assert chosen.status == {"A": "make", 'a "b"\n': "skip"} and chosen.ignore_text == ["x", "é"]


@pytest.mark.parametrize(
    "choices",
    ["[", "[]", '{"inbox": "/"}', '{"status": {"A": "do"}}', '{"sheet": "\\ud800"}', '{"time_zone": "../x"}'],
)
def test_bad_choices_are_refused(choices):
    with pytest.raises(InputError, match=r"^settings"):
        with_choices(OrderFields(), choices)
