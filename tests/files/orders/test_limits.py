"""Oversized and fuzzed tables: orders or an InputError, and nothing else."""

import math
import re
import struct
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.files.plant_fields import MAX_ORDERS
from edge.files.problems import InputError
from edge.files.table.table_file import MAX_TABLE_BYTES
from tests.files.orders.tables import (
    CLEAN,
    ROWS,
    joined,
    parts_of,
    patched,
    read,
    refusal,
    saved,
    workbook,
    zipped,
)

BOOK = saved(workbook())
SHEET = "xl/worksheets/sheet1.xml"
PARTS = parts_of(BOOK)


def many(count):
    return "order,material,tonnes,due_min\n" + "".join(f"P{n},M0,18,480\n" for n in range(count))


def with_false_size(data, size):
    """The zip's directory understates its last part."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def bomb():
    return zipped({name: part for name, part in PARTS.items() if name != SHEET} | {SHEET: b" " * 61_000_000})


def entities():
    nested = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    return zipped(PARTS | {SHEET: f'<!DOCTYPE x [<!ENTITY e0 "ha">{nested}]><x>&e9;</x>'})


OVERSIZED = {
    "bytes": (lambda: b" " * (MAX_TABLE_BYTES + 1), "limit of 20 MB"),
    "orders": (lambda: many(MAX_ORDERS + 1), "limit of 20,000 orders"),
    "lines": (lambda: CLEAN + "\n" * 2_000_000, "limit of 20,000 orders"),
    "one line": (lambda: "," * 5_000_000, "limit of 50,000 characters"),
    "columns": (lambda: CLEAN + "x," * 300, "limit of 256"),
    "zip bomb": (bomb, "limit of 60 MB"),
    "zip bomb with a false size": (lambda: with_false_size(bomb(), 1000), "damaged"),
    "bzip2": (lambda: zipped(PARTS, zipfile.ZIP_BZIP2), "damaged"),
    "parts": (lambda: zipped(PARTS | dict.fromkeys(map(str, range(5001)), b"")), "limit of 5,000 parts"),
    "tags": (lambda: patched(BOOK, b"<sheetData>", b"<sheetData>" + b"<c/>" * 4_000_000), "XML tags"),
    "one tag": (lambda: patched(BOOK, b"<sheetData", b'<sheetData a="' + b"x" * 9_000_000 + b'"'), "damaged"),
    "depth": (lambda: patched(BOOK, b"<sheetData>", b"<a>" * 100_000), "damaged"),
    "entities": (entities, "damaged"),
    "far column": (lambda: patched(BOOK, b'r="K5"', b'r="XFD5"'), "limit of 256"),
}


@pytest.mark.parametrize(("make", "message"), OVERSIZED.values(), ids=OVERSIZED)
def test_an_oversized_file_is_refused(make, message):
    assert message in refusal(make())


def test_the_largest_table_is_read():
    assert len(read(many(MAX_ORDERS))) == MAX_ORDERS


def test_a_merge_of_the_whole_sheet_and_a_far_row_cost_nothing():
    merge = b'</sheetData><mergeCells><mergeCell ref="L1:XFD1048576"/></mergeCells>'
    assert (
        len(read(patched(patched(BOOK, b"</sheetData>", merge), b'<row r="5"', b'<row r="999999999"'))) == 4
    )


def sound_or_refused(table, **options):
    with suppress(InputError):
        orders = read(table, **options)
        assert len({order.id for order in orders}) == len(orders)
        for order in orders:
            assert order.id.strip() and 0 < order.tonnes <= 1e6 and math.isfinite(order.due_min)
            for limits in order.spec.values():
                assert 0 <= (limits.min or 0) <= (100 if limits.max is None else limits.max) <= 100


PIECES = [*"0123456789.,;:-+/ '\"%\n\t#=eTZh()[]\0²٣", "2027", "9999", "99999", "03"]
PIECES += ["kg", "pm", "Mar", "none", "due", "D"]
CELLS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=8)
XML_VALUES = ["", "-1", "0", "1", "1e999", "nan", "9" * 30, "0.5", "s", "d", "e", "b", "str"]
XML_VALUES += ["A0", "ZZZ1", "../..", "0%", "yy"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 10), CELLS), max_size=4), st.sampled_from(",;\t"))
@pytest.mark.slow
def test_any_cells(changes, separator):
    rows = [list(row) for row in ROWS]
    for row, column, text in changes:
        rows[row][column] = text
    sound_or_refused(joined(rows, separator))


@settings(max_examples=300)
@given(st.sampled_from([CLEAN.encode(), CLEAN.encode("utf-16"), BOOK]), st.data())
@pytest.mark.slow
def test_any_bytes(data, draw):
    for _ in range(draw.draw(st.integers(1, 3))):
        at, new = draw.draw(st.integers(0, len(data))), draw.draw(st.binary(max_size=4))
        data = data[:at] + new + data[at + draw.draw(st.sampled_from([0, len(new), 40])) :]
    sound_or_refused(data)


@settings(max_examples=300)
@given(
    st.sampled_from([SHEET, SHEET, "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"]),
    st.data(),
)
@pytest.mark.slow
def test_any_values_in_a_workbooks_xml(part, draw):
    pieces = re.split(r'((?<==")[^"]*|(?<=<v>)[^<]*)', PARTS[part].decode())
    for _ in range(draw.draw(st.integers(1, 3))):
        pieces[2 * draw.draw(st.integers(0, len(pieces) // 2 - 1)) + 1] = draw.draw(
            st.sampled_from(XML_VALUES)
        )
    sound_or_refused(zipped(PARTS | {part: "".join(pieces)}))
