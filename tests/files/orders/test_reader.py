"""CSV files: their encodings, layouts and headings."""

import codecs
from dataclasses import replace

import pytest
from pydantic import ValidationError

from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError
from edge.plant.calendar import EPOCH
from edge.plant.model import Limits
from tests.files.orders.tables import CLEAN, ORDERS, ROWS, START, joined, one, plant_with, read, refusal

HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]


def with_column(heading, *cells):
    return joined([*row, cell] for row, cell in zip(ROWS, [heading, *cells, *[""] * 4], strict=False))


SAME = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": joined(ROWS, "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252 title": f"Programação da semana\n{CLEAN}".encode("cp1252"),
    "cp1251 title": f"Заказы на неделю\n{CLEAN}".encode("cp1251"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": joined(COMMAS, ";"),
    "quoted decimal commas": joined(COMMAS),
    "bars": joined(ROWS, "|"),
    "declared separator": "sep=;\n" + joined(ROWS, ";"),
    "title with commas": 'Orders, week 11, furnace 2\n"Plant" copy\n\n' + joined(ROWS, ";"),
    "empty rows": f"\n{HEADER},,,,\n  \n{BODY}\n\n",
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "header case": HEADER.upper().replace("_", " ") + BODY,
    "other headings": "Order No.,Material,Qty (t),Due date,a %,B [%],% C,D target,E,Min D,D - max (%)\n"
    + BODY,
    "units row": f"{HEADER},,t,,%,%,%,%,%,%,%\n{BODY}",
    "columns reversed": joined(row[::-1] for row in ROWS),
    "index column": joined([n or "", *row] for n, row in enumerate(ROWS)),
    "trailing separators": HEADER + BODY.replace("\n", ",\n"),
    "repeated header": HEADER + LINES[0] + HEADER + "".join(LINES[1:]),
    "total": f"{CLEAN}Total,,75,,,,,,,,\n",
    "total under the due column": f"{CLEAN},,75,Grand total:,,,,,,,\n",
    "full-width heading": CLEAN.replace("tonnes", "mass\uff08t\uff09"),
    "comment and footer": f"{HEADER}# checked, all fine\n{BODY}Printed by the planning office\n",
    "notes": with_column("Notes", "2 trucks,\nearly"),
    "unknown text column": with_column("Carrier", "Rail"),
    "column set aside": with_column("# Price", "120"),
    "material case": CLEAN.replace("M0", "m0"),
}


@pytest.mark.parametrize("table", SAME.values(), ids=SAME)
def test_a_table_as_people_save_it_gives_the_clean_files_orders(table):
    assert read(table) == ORDERS


REFUSED = {
    "misspelt limit": (
        CLEAN.replace("D_min", "D_mni"),
        '(D_mni): is not a known column; did you mean "D_min"',
    ),
    "unknown parameter": (with_column("Mn max", "<0.5"), "column L (Mn max): is not a known column"),
    "status": (with_column("Status", "cancelled"), "column L (Status): is not a known column"),
    "column twice": (with_column("d MIN", "68"), "gives D_min again, after column J"),
    "two due columns": (with_column("due_min", "480"), "gives the due time again"),
    "no due column": (joined(row[:3] for row in ROWS), 'row 1: the header has no column "due"'),
    "unquoted decimal comma": (CLEAN.replace("0.87", "0,87"), "row 2: has 12 cells and the header 11"),
    "cut short": (CLEAN.rstrip()[:-6], "row 5: has 9 cells and the header 11"),
    "only an id": (f"{CLEAN}P005", "row 6: has 1 cells"),
    "another separator": (f"{CLEAN}P005 M0 18 2027-03-15 14:00\n", "row 6: has 1 cells"),
    "order that mentions a total": (f"{CLEAN}Total 5,,18,2027-03-15 14:00,,,,,,,", "(material): is empty"),
    "no heading": (with_column("", "68"), 'row 2, column L: "68" has no heading'),
    "order above the header": (LINES[0] + HEADER + LINES[1], "row 1: looks like an order"),
    "open quote": (CLEAN.replace("P002", '"P002'), 'row 3: a quote (") is opened and never closed'),
    "quote over rows": (
        with_column("notes", "<", "", ">").replace("<", '"a').replace(">", 'b"'),
        "continues over",
    ),
    "id twice": (CLEAN.replace("P003", "P001"), 'row 4, column A (order): "P001" is used twice: row 2'),
    "commented out": (CLEAN.replace("P002", "#P002"), "looks commented out"),
    "mangled id": (CLEAN.replace("P002", "1.23457E+11"), "what a spreadsheet left"),
    "control character": (CLEAN.replace("P002", "\x1b[31mP"), "control character"),
    "long id": (CLEAN.replace("P002", "P" * 201), "1 to 200 characters"),
    "no header": (BODY, "has no header"),
    "empty": ("\n \n", "orders: is empty"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "old .xls workbook"),
    "html": ("<html><table><tr><td>order", "is a web page"),
    "zero-filled": (CLEAN + "\0" * 100, "not copied to its end"),
}


@pytest.mark.parametrize(("table", "message"), REFUSED.values(), ids=REFUSED)
def test_what_could_be_misread_is_refused_with_its_place(table, message):
    assert message in refusal(table)


def test_every_error_is_listed_by_row_and_column():
    table = "Week 11\n\n" + CLEAN.replace("M3", "M33").replace("M1,18", "M1,").replace("4.29", "n/a")
    with pytest.raises(InputError) as caught:
        read(table.replace("2027-03-15 14:00,21.65", "2027-02-30 14:00,121"))
    assert [problem.place.removeprefix("orders, ") for problem in caught.value.problems] == [
        "row 4, column D (due)",
        "row 4, column E (A)",
        "row 5, column B (material)",
        "row 6, column C (tonnes)",
        "row 7, column I (E)",
    ]
    assert 'did you mean "M3"' in str(caught.value)


def test_the_site_can_ignore_a_column():
    assert read(with_column("Price", "120"), ignore_columns=["price"]) == ORDERS


def test_limits_come_from_the_material_unless_the_row_gives_them():
    (order,) = read(one(A="21", A_max="", B_max="2", C_min="none", E_min="none", E_max="NONE"))
    assert order.spec == {
        "A": Limits(20, 21, 27),
        "B": Limits(0.5, None, 2),
        "C": Limits(None, None, 1.3),
        "D": Limits(67, None, 70),
    }


def test_limits_that_contradict_the_materials_are_refused():
    assert "min 71 is over max 70 (one of them is the material's)" in refusal(one(D_min="71"))
    assert "0.6859 is under the material's min of 67" in refusal(one(D="0.6859"))
    assert read(one(D="66", D_min="65"))[0].spec["D"] == Limits(65, 66, 70)


def test_parameters_that_differ_only_by_case_are_kept_apart():
    plant = plant_with(["Co", "CO"])
    (order,) = read(one(**{"Co": "1", "CO MAX": "2"}), plant)
    assert order.spec == {"Co": Limits(target=1), "CO": Limits(max=2)}
    assert 'write "[CO] target" or "[Co] target"' in refusal(one(co="1"), plant=plant)


def test_sieve_sizes_keep_their_signs_and_points():
    plant = plant_with(["+6.3mm", "-6.3mm", "+63mm"])
    (order,) = read(one(**{"-6.3 mm": "1", "+63 MM max": "2"}), plant)
    assert order.spec == {"-6.3mm": Limits(target=1), "+63mm": Limits(max=2)}


def test_materials_that_differ_only_by_case_must_be_spelt_exactly():
    plant = plant_with(["A"], ["Ore", "ORE"])
    assert read(one(material="ORE"), plant)[0].material == "ORE"
    assert 'there is no material "ore"' in refusal(one(material="ore"), plant=plant)


@pytest.mark.parametrize(
    ("cell", "name"),
    [("007", "007"), ('="007"', "007"), ("#12", "#12"), ("e\u0301\u200b", "é"), ("Total", "Total")],
)
def test_ids_are_text(cell, name):
    assert read(one(order=cell))[0].id == name


def test_western_accents_need_no_setting():
    assert read(one(order="Produção Nº 1").encode("cp1252"))[0].id == "Produção Nº 1"


@pytest.mark.parametrize(("name", "page"), [("Заказ-1", "cp1251"), ("Łódź", "cp1250"), ("注文表1", "cp932")])
def test_other_code_pages_must_be_named(name, page):
    table = one(order=name).encode(page)
    assert "set encoding" in refusal(table)
    assert read(table, encoding=page)[0].id == name
    assert read(one(order=name), encoding=page)[0].id == name


def test_a_materials_name_identifies_the_code_page():
    table = one(order="Заказ-1", material="Руда").encode("cp1251")
    assert read(table, plant_with(["A"], ["Руда"]))[0].id == "Заказ-1"


@pytest.mark.parametrize("name", ["klingon", "hex", "a\0b"])
def test_an_unknown_encoding_is_a_fault_of_the_site(name):
    with pytest.raises(ValidationError, match="there is no encoding"):
        OrderFields(encoding=name)


def test_without_a_start_times_are_minutes():
    table = "order,material,tonnes,Due (min),release_min\nP1,M0,18,480 min,30\n"
    (order,) = read(table, origin=None)
    assert (order.due_min, order.release_min) == (480, 30)
    assert 'dates need a "start"' in refusal(CLEAN, origin=None)
    assert "a running plant has no minute 0" in refusal(table, origin=EPOCH)


def test_the_controller_counts_from_the_epoch():
    offset = START.timestamp() / 60
    assert read(CLEAN, origin=EPOCH) == tuple(replace(o, due_min=o.due_min + offset) for o in ORDERS)
