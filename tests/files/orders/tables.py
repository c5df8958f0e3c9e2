"""The sample order table, and ways to save it differently."""

import csv
import io
import zipfile
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

from edge.files.orders.fields import OrderFields
from edge.files.orders.reader import read_orders
from edge.files.problems import InputError
from edge.files.scenario import load_scenario
from edge.plant.model import Material, Parameter
from tests.support import DATA

SCENARIO = load_scenario(DATA / "study-example.json")
PLANT, ORDERS, START = SCENARIO.plant, SCENARIO.orders, SCENARIO.start
CLEAN = (DATA / "study-example-orders.csv").read_text()
ROWS = list(csv.reader(CLEAN.splitlines()))


def read(table, plant=PLANT, **options):
    return reading(table, plant, **options).orders


def notices(table, **options):
    return "\n".join(map(str, reading(table, **options).notices))


def reading(table, plant=PLANT, origin=START, zone=START.tzinfo, **form):
    data = table.encode() if isinstance(table, str) else table
    return read_orders(data, "orders", plant, origin=origin, zone=zone, form=OrderFields(**form))


def refusal(table, **options):
    with pytest.raises(InputError) as caught:
        read(table, **options)
    return str(caught.value)


def joined(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def one(**cells):
    """A table of one order."""
    row = {"order": "P1", "material": "M0", "tonnes": "18", "due": "2027-03-15 14:00"} | cells
    return joined([list(row), list(row.values())])


def plant_with(parameters, materials=("M0",)):
    return replace(
        PLANT,
        parameters=tuple(Parameter(name, 1) for name in parameters),
        materials=tuple(Material(name, dict.fromkeys(parameters, 1.0)) for name in materials),
    )


def workbook():
    """The sample with real number and date cells."""
    book = openpyxl.Workbook()
    book.active.title = "Week 11"
    book.active.append(ROWS[0])
    for name, material, tonnes, due, *grades in ROWS[1:]:
        book.active.append([name, material, float(tonnes), datetime.fromisoformat(due), *map(float, grades)])
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parts_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        return {name: package.read(name) for name in package.namelist()}


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as package:
        for name, content in parts.items():
            package.writestr(zipfile.ZipInfo(name), content, method, 1)
    return file.getvalue()


def patched(data, old, new, part="xl/worksheets/sheet1.xml"):
    parts = parts_of(data)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})


def with_column(heading, *cells, rows=ROWS):
    """The last of `cells` is repeated to the table's end."""
    column = [heading, *cells, *[cells[-1]] * len(rows)]
    return [[*row, cell] for row, cell in zip(rows, column, strict=False)]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell or None for cell in row])
    return book
