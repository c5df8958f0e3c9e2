"""The spellings of browse paths, parts of values, and other tools' addresses."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.plc.tagmap.addresses import parse_s7
from edge.plc.tagmap.datatypes import TYPES, parse_type
from edge.plc.tagmap.nodes import NodeAddress, parse_node, parse_path, path_text
from tests.plc.tagmap.test_tag_map import parsed, tags


@pytest.mark.parametrize(
    ("text", "stated", "address", "datatype"),
    [
        ("MDINT40", None, "MD40", "DInt"),
        ("MR4", None, "MD4", "Real"),
        ("EW   64", "Int", "IW64", "Int"),
        ("DB 9.DBW\xa04", "Int", "DB9.DBW4", "Int"),
        ("DB1.DBX 2.1", None, "DB1.DBX2.1", "Bool"),
        ("DB9,INT4", "Short", "DB9.DBW4", "Int"),
        ("DB9.DBD4", "Long", "DB9.DBD4", "DInt"),
    ],
)
def test_other_tools_spellings(text, stated, address, datatype):
    found = parse_s7(text, stated and parse_type(stated), TYPES["Real"])
    assert tuple(map(str, found)) == (address, datatype)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("PEW256", "peripheral.*write EW256"), ("%IW64:P", "peripheral"), ("EW 6 4", "not an S7 address")],
)
def test_what_cannot_be_read_says_why(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_s7(text, TYPES["Int"], TYPES["Real"])


@given(st.lists(st.text("ab /&#1.", min_size=1) | st.integers(1, 99), min_size=1, max_size=5))
def test_any_browse_path_reads_back(steps):
    assert parse_path(path_text(steps)) == tuple(steps)


def test_root_leads_a_path_without_a_slash_and_an_id_with_slashes_stays_an_id():
    assert parse_node("path=B/#2", None, "A").steps == ("A", "B", 2)
    assert parse_node("path=/B", None, "A").steps == ("B",)
    assert parse_node("/Channel/State", "urn:x", "A") == NodeAddress("urn:x", "/Channel/State")


@pytest.mark.parametrize(("swap", "order"), [("words", "CDAB"), ("bytes", "BADC"), ("both", "DCBA")])
def test_swap_names_the_order_of_the_bytes(swap, order):
    tag = tags(f'"Edge.Tripper.Kg" = {{ address = "x", swap = "{swap}" }}')["Edge.Tripper.Kg"]
    plain, served = (struct.unpack(">i", text.encode())[0] for text in ("ABCD", order))
    assert (tag.raw(plain), tag.reading(served).value) == (served, plain)


def test_another_address_drops_the_part_of_the_pattern():
    found = tags(
        '"Plant.Silo[i].Available" = { address = "w", element = 1, bit = "{i}", '
        'type = "DWord", invert = true }\n'
        '"Plant.Silo[2].Available" = "Fault2"'
    )
    assert [found[f"Plant.Silo[{i}].Available"].where for i in (1, 2)] == ["w [1] bit 1", "Fault2"]
    assert (
        found["Plant.Silo[2].Available"].datatype.name == "Bool" and found["Plant.Silo[2].Available"].invert
    )


@pytest.mark.parametrize(
    ("signal", "fields", "cause"),
    [
        ("Hmi.Remote", "bit = 16", "has bits 0 to 15"),
        ("Hmi.Remote", "bit = true", "must be a whole number"),
        ("Hmi.Remote", 'bit = 1, type = "Real"', "has no bits"),
        ("Edge.Heartbeat", "bit = 1", "takes bit"),
        ("Plant.Version", 'swap = "words"', "has no words to swap"),
        ("Plant.Version", "element = -1", "index from 0"),
        ("Plant.Version", 'member = "a[x]"', "member must be"),
        ("Plant.Version", 'type = "Bool"', "cannot carry"),
    ],
)
def test_a_wrong_part_says_why(signal, fields, cause):
    (problem,) = parsed(f'"{signal}" = {{ address = "x", {fields} }}').problems
    assert cause in problem.cause
