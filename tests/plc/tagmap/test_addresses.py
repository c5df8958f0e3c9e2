from uuid import UUID

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.plc.tagmap.addresses import BLOCK_BYTES, S7Address, parse_s7
from edge.plc.tagmap.datatypes import TYPES, parse_type
from edge.plc.tagmap.nodes import NodeAddress, NoNamespace, parse_node

REAL, DINT = TYPES["Real"], TYPES["DInt"]


@pytest.mark.parametrize(
    "text",
    ["%DB1.DBD4:REAL", "%DB1:4:REAL", "DB1.R4", "DB1,REAL4", "db1,real4", " DB1, R4 ", "DB1.DBD4:Float"],
)
def test_every_spelling_of_a_real_is_the_same_address(text):
    assert parse_s7(text, None, DINT) == (S7Address("DB", 1, 4, 4), REAL)


@pytest.mark.parametrize("text", ["DB1.DBX2.1", "%DB1.DBX2.1", "%DB1:2.1:BOOL", "DB1.X2.1", "DB1,X2.1"])
def test_every_spelling_of_a_bit_is_the_same_address(text):
    assert parse_s7(text, None, DINT) == (S7Address("DB", 1, 2, 1, 1), TYPES["Bool"])


@pytest.mark.parametrize(
    ("text", "stated", "shown", "datatype"),
    [
        ("DB1.DBD4", None, "DB1.DBD4", "Real"),
        ("%DB1.DBD4", "DInt", "DB1.DBD4", "DInt"),
        ("DB1.DI4", None, "DB1.DBD4", "DInt"),
        ("DB1,INT6", "Int16", "DB1.DBW6", "Int"),
        ("DB1.W6", None, "DB1.DBW6", "UInt"),
        ("DB1,BYTE3", None, "DB1.DBB3", "USInt"),
        ("DB1.DBB8", "LReal", "DB1.DBB8", "LReal"),
        ("DB2.S8.40", None, "DB2.DBB8", "String[40]"),
        ("%DB2:8:STRING(32)", None, "DB2.DBB8", "String[32]"),
        ("%IW64", "Int", "IW64", "Int"),
        ("EW65:WORD", None, "IW65", "UInt"),
        ("MD10", None, "MD10", "Real"),
        ("%Q0.7", None, "Q0.7", "Bool"),
    ],
)
def test_the_type_comes_from_the_address_the_map_or_the_signal(text, stated, shown, datatype):
    assert tuple(map(str, parse_s7(text, stated and parse_type(stated), REAL))) == (shown, datatype)


@pytest.mark.parametrize(
    ("text", "stated", "cause"),
    [
        ("DB1.DBW4", None, "2 bytes wide but Real takes 4"),
        ("DB1.R4", "DInt", "two types"),
        ("DB1.DBX2.8", None, "bits 0 to 7"),
        ("DB1.DBX2", None, "only a Bool"),
        ("DB1,REAL4.3", None, "only a Bool"),
        ("DB1.DBB2.1", None, "only a Bool"),
        ("DB1.DBD5", None, "odd byte"),
        ("DB0.DBD4", None, "numbered 1 to 65535"),
        ("DB1.DBD65534", None, "ends past"),
        ("DB1,RAEL4", None, 'did you mean "Real"'),
        ("DB1.DBD-4", None, "not an S7 address"),
        ("DB1.DBD\u0664", None, "not an S7 address"),
    ],
)
def test_a_wrong_s7_address_says_why(text, stated, cause):
    with pytest.raises(ValueError, match=cause):
        parse_s7(text, stated and parse_type(stated), REAL)


def test_node_ids_name_their_namespace_by_uri():
    guid = "12345678-1234-1234-1234-123456789abc"
    assert (
        parse_node('"A"."B"[1]', "urn:x")
        == parse_node('s="A"."B"[1]', "urn:x")
        == NodeAddress("urn:x", '"A"."B"[1]')
    )
    assert parse_node("nsu=urn:y;i=7", "urn:x") == NodeAddress("urn:y", 7)
    assert parse_node(f"g={guid}", "urn:x") == NodeAddress("urn:x", UUID(guid))
    with pytest.raises(ValueError, match="may change when the server restarts"):
        parse_node('ns=3;s="A"', "urn:x")
    with pytest.raises(ValueError, match="give the URI"):
        parse_node("A", None)


PIECES = [
    "%",
    "DB",
    "DBD",
    "DBX",
    "DBW",
    ".",
    ",",
    ":",
    "R",
    "S",
    "M",
    "I",
    "REAL",
    "BOOL",
    "STRING(",
    ")",
    " ",
]
NUMBERS = st.integers(0, 70_000).map(str)
NEAR_ADDRESSES = st.one_of(
    st.lists(st.sampled_from([*PIECES, "nsu=", ";", "i=", "g=", "s="]) | NUMBERS | st.text(max_size=2)),
    st.tuples(
        st.just("DB"),
        NUMBERS,
        st.sampled_from(".,:"),
        st.sampled_from(PIECES),
        NUMBERS,
        st.sampled_from(["", ".1", ".32"]),
    ),
).map("".join)


@settings(max_examples=600)
@given(NEAR_ADDRESSES, st.none() | st.sampled_from(list(TYPES.values())))
def test_any_text_gives_an_error_or_an_address_that_reads_back(text, stated):
    try:
        address, datatype = parse_s7(text, stated, REAL)
    except ValueError as error:
        assert type(error) is ValueError
    else:
        assert address.byte + datatype.size <= BLOCK_BYTES
        assert parse_s7(str(address), datatype, REAL) == (address, datatype)
    try:
        node = parse_node(text, "urn:x")
    except ValueError as error:
        assert type(error) in (ValueError, NoNamespace)
    else:
        assert node.namespace and node.identifier != ""
