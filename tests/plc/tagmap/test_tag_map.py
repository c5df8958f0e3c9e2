import math
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.control.inputs.signals import Quality, Reading, Shape
from edge.files.problems import InputError
from edge.plc.plc import open_plc
from edge.plc.tagmap.bindings import bind
from edge.plc.tagmap.formulas import fill
from edge.plc.tagmap.tag_map import PATTERNS, parse_tag_map
from tests.plc.sites import EXAMPLE, ready_map, scenario_of, second_connection, site_of

HEAD = 'format = 1\nprotocol = "opcua"\nnamespace = "urn:x"\n[signals]\n'


def parsed(entries):
    return parse_tag_map(tomllib.loads(HEAD + entries), Path("tags.toml"), "opcua", EXAMPLE.plant)


def tags(entries):
    found = parsed(entries)
    assert found.problems == []
    return {tag.name: tag for tag in found.tags}


def refusal(site):
    with pytest.raises(InputError) as raised:
        open_plc(site)
    return str(raised.value)


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
@pytest.mark.parametrize(("silos", "lines"), [(1, 1), (14, 2), (140, 4)])
def test_the_ready_maps_bind_every_signal_of_any_plant(tmp_path, protocol, silos, lines):
    plant = scenario_of(silos, lines).plant
    bindings = bind(site_of(tmp_path, protocol, 1, plant=plant))
    assert bindings.problems == []
    assert tuple(tag.signal for tag in bindings.tags["plc"]) == Shape.of(plant).signals()


def test_the_ready_lab_map_takes_the_grades_from_the_plc(tmp_path):
    own = ready_map("s7").replace(
        '"Plant.Silo[i].Grade[k]" =', '"Plant.Silo[i].Grade[k]" = { elsewhere = true } #'
    )
    bindings = bind(
        site_of(tmp_path, "s7", 1, tags=own, more=second_connection(tmp_path, "opcua", 2, ready_map("lab")))
    )
    assert bindings.problems == []
    assert [str(tag.address) for tag in bindings.tags["second"][4:6]] == ["Assays.S01.E", "Assays.S02.A"]


def test_the_narrowest_entry_wins_in_any_order_and_keeps_what_it_does_not_name():
    found = tags("""
        "Plant.Silo[6].Tonnes" = { scale = 0.001 }
        "Plant.Silo[i].Tonnes" = { address = "LT{i:02}", type = "Int", raw = [0, 1000], span = [0, 300] }
        "Plant.Silo[5..7].Tonnes" = "East.{silo}.{i - 4}"
    """)
    levels = [found[f"Plant.Silo[{i}].Tonnes"] for i in (4, 5, 6)]
    assert [str(tag.address) for tag in levels] == ["LT04", "East.S05.1", "East.S06.2"]
    assert [tag.reading(500).value for tag in levels] == [150, 150, 0.5]


def test_overrides_that_cross_need_an_entry_that_settles_them():
    crossing = '"Plant.Silo[2].Grade[k]" = "a{k}"\n"Plant.Silo[i].Grade[3]" = "b{i}"\n'
    (problem,) = parsed(crossing).problems
    assert "crosses" in problem.cause and "Plant.Silo[2].Grade[3]" in problem.cause
    assert str(tags(crossing + '"Plant.Silo[2].Grade[3]" = "c"')["Plant.Silo[2].Grade[3]"].address) == "c"


def test_a_key_without_quotes_means_the_same():
    assert set(tags('Plant.Version = "v"\nEdge.Tripper.Kg.address = "k"')) == {
        "Plant.Version",
        "Edge.Tripper.Kg",
    }


@pytest.mark.parametrize(
    ("fields", "raw", "tonnes"),
    [
        ('unit = "percent"', 40.0, 114),
        ('type = "Int", raw = [0, 27648], unit = "percent"', 13824, 142.5),
        ('type = "Int", raw = [5530, 27648], span = [0, 300]', 5530, 0),
        ('type = "Int", scale = 0.1, unit = "percent"', 1000, 285),
        ("raw = [12, 2], span = [0, 280]", 4.5, 210),
        ('type = "DInt", scale = 0.001', 67510, 67.51),
        ('type = "Int"', 67, 67),
    ],
)
def test_a_level_arrives_in_tonnes(fields, raw, tonnes):
    (tag,) = tags(f'"Plant.Silo[1].Tonnes" = {{ address = "x", {fields} }}').values()
    assert tag.reading(raw) == Reading(pytest.approx(tonnes))
    assert type(tag.reading(raw).value) is float


@pytest.mark.parametrize(
    ("signal", "fields", "raw"),
    [
        ("Silo[1].Tonnes", 'type = "Int", raw = [0, 27648], unit = "percent"', 32767),
        ("Silo[1].Tonnes", 'type = "Int", raw = [5530, 27648], unit = "percent"', 0),
        ("Silo[1].Tonnes", 'type = "Real"', math.nan),
        ("Line[1].DosedKg[1]", 'type = "Real"', math.inf),
        ("Silo[1].Material", 'type = "Real"', 1.5),
        ("Silo[1].Assayed", 'type = "Int"', 2),
    ],
)
def test_a_value_that_cannot_be_the_signals_is_bad(signal, fields, raw):
    (tag,) = tags(f'"Plant.{signal}" = {{ address = "x", {fields} }}').values()
    value, quality, detail = tag.reading(raw)
    assert (value, quality) == (None, Quality.BAD) and detail


def test_a_fault_bit_can_stand_for_available():
    (tag,) = tags('"Plant.Silo[1].Available" = { address = "x", invert = true }').values()
    assert [tag.reading(raw).value for raw in (False, True)] == [True, False]


def test_a_setpoint_is_written_exactly_or_not_at_all():
    found = tags("""
        "Edge.Line[1].Kg[1]" = { address = "a", type = "Real", scale = 1000 }
        "Edge.Line[1].Kg[2]" = { address = "b", type = "Int", scale = 10 }
        "Edge.Line[1].Order" = "c"
        "Edge.Heartbeat" = { address = "d", type = "Int" }
    """)
    heartbeat, order, tonnes, tens = found.values()
    assert tonnes.raw(17_851) == pytest.approx(17.851) and tonnes.reading(tonnes.raw(17_851)).value == 17_851
    assert (tens.raw(17_850), heartbeat.raw(32_769)) == (1785, 1)
    for tag, value in [
        (tens, 17_851),
        (tens, 400_000),
        (tens, 10.0),
        (tens, True),
        (order, "x" * 33),
        (order, "炉"),
    ]:
        with pytest.raises(ValueError, match="cannot hold"):
            tag.raw(value)


def test_every_error_is_listed_once_with_its_place():
    problems = parsed("""
        "Plant.Silo[i].Tones" = "a"
        "Plant.Silo[8].Tonnes" = "b"
        "Plant.Silo[0].Tonnes" = "b"
        "Plant.Silo[i].Material" = { adress = "c" }
        "Plant.Silo[i].Grade[k]" = "d{j}"
        "Plant.Silo[k].Assayed" = "e"
        "Plant.Silo[i].Available" = { address = "f{i}", type = "Real" }
        "Plant.Line[n].DoneId" = { address = "g", type = "Real" }
        "Edge.Tripper.Check" = { address = "h", type = "Int" }
        "Edge.Tripper.OfferId" = { address = "i", scale = 2 }
        "Edge.Tripper.Kg" = { address = "j", raw = [0, 10] }
        "Edge.Line[n].Order" = { address = "k", type = "String[16]" }
        "Plant.Version" = 3
    """).problems
    causes = {problem.place.removeprefix("tags.toml: signals."): problem.cause for problem in problems}
    expected = {
        "Plant.Silo[i].Tones": 'did you mean "Plant.Silo[i].Tonnes"?',
        "Plant.Silo[8].Tonnes": "count 1 to 7",
        "Plant.Silo[0].Tonnes": "count 1 to 7",
        "Plant.Silo[i].Material.adress": 'did you mean "address"?',
        "Plant.Silo[i].Grade[k]": "(for Plant.Silo[1].Grade[1] and 34 more)",
        "Plant.Silo[k].Assayed": "must be i,",
        "Plant.Silo[i].Available": "a Real cannot carry",
        "Plant.Line[n].DoneId": "cannot hold",
        "Edge.Tripper.Check": "1,000,002",
        "Edge.Tripper.OfferId": "only masses and grades",
        "Edge.Tripper.Kg": "raw and span go together",
        "Edge.Line[n].Order": "too short",
        "Plant.Version": "must be an address",
    }
    assert len(problems) == len(expected)
    for place, cause in expected.items():
        assert cause in causes[place]


@pytest.mark.parametrize(
    ("protocol", "old", "new", "cause"),
    [
        ("opcua", '[{i}]."Tonnes"', '[1]."Tonnes"', "Plant.Silo[2].Tonnes at"),
        (
            "s7",
            "offer_size * (n - 1) + 38 + 4 * (i - 1)",
            "offer_size * (n - 1) + 36 + 4 * (i - 1)",
            "overlaps Edge.Line[1].Order",
        ),
        ("s7", "parameters}.1", "parameters}.0", "overlaps Plant.Silo[1].Assayed"),
        ("s7", "edge_db = 2", "edge_db = 1", "overlaps"),
        ("s7", "DB{edge_db}.DBD0", "QD0", "writes nowhere else"),
        ("s7", '"Hmi.Remote"', '#"Hmi.Remote"', "no address is given for Hmi.Remote"),
        ("s7", "8 + 4 * parameters", "8 + 4 * parameter", "constants.silo_size"),
        ("s7", 'protocol = "s7"', 'protocol = "opcua"', "the connection that names this tag map"),
        ("s7", "format = 1", "format = 2", "upgrade"),
    ],
)
def test_a_map_that_would_misread_or_overwrite_is_refused(tmp_path, protocol, old, new, cause):
    assert cause in refusal(site_of(tmp_path, protocol, 1, tags=ready_map(protocol).replace(old, new)))


def test_the_clock_is_optional(tmp_path):
    plc = open_plc(site_of(tmp_path, "s7", 1, tags=ready_map("s7").replace('"Plant.Clock"', "#")))
    assert "Plant.Clock" not in plc.states()[0].signals


def test_connections_neither_share_a_signal_nor_split_the_handshake(tmp_path):
    more = second_connection(
        tmp_path, "opcua", 2, HEAD + '"Plant.Silo[i].Tonnes" = "t{i}"\n"Hmi.Remote" = "r"'
    )
    text = refusal(site_of(tmp_path, "s7", 1, tags=ready_map("s7").replace('"Hmi.Remote"', "#"), more=more))
    assert "plc and second each bind Plant.Silo[1].Tonnes and 6 more" in text
    assert "second has Hmi.Remote" in text


@pytest.mark.parametrize(
    "formula",
    ["2 ** 99", "i / 2", "i.real", "abs(i)", "1.5", "1 // 0", "(i", "", "i:5", "1if i else 2", "True"],
)
def test_a_formula_is_whole_number_arithmetic_and_nothing_else(formula):
    with pytest.raises(ValueError, match=r"^\{"):
        fill(f"DB1.DBD{{{formula}}}", {"i": 1})


WORDS = st.sampled_from(
    [*"{}()+-*%ikn019 :", "//", "DB1.DBD", "silo", "silos", "c", "Real", "Int", "percent"]
)
TEXT = st.lists(WORDS, max_size=8).map("".join) | st.text(max_size=5)
VALUES = (
    TEXT | st.booleans() | st.integers() | st.floats() | st.lists(st.floats() | st.integers(), max_size=3)
)
FIELDS = st.dictionaries(
    st.sampled_from(["type", "scale", "raw", "span", "unit", "invert", "elsewhere"]), VALUES, max_size=2
)
ADDRESSES = st.sampled_from(["DB1.DBD{4 * i}", "DB1.DBD0", "DB1.X{c}.1"]) | TEXT
ENTRIES = VALUES | st.builds(lambda fields, address: fields | {"address": address}, FIELDS, ADDRESSES)
KEYS = TEXT | st.builds(
    str.replace,
    st.sampled_from(PATTERNS),
    st.just("[i]"),
    st.sampled_from(["[i]", "[2]", "[2..9]", "[", "[]"]),
)


@settings(max_examples=400)
@given(st.sampled_from(["opcua", "s7"]), st.dictionaries(KEYS, ENTRIES, max_size=4), st.just(1) | VALUES)
def test_any_map_gives_placed_errors_or_tags_that_convert(protocol, signals, constant):
    raw = {"format": 1, "protocol": protocol, "constants": {"c": constant}, "signals": signals}
    found = parse_tag_map(
        raw | ({"namespace": "urn:x"} if protocol == "opcua" else {}), Path("m"), protocol, EXAMPLE.plant
    )
    assert all(problem.place.startswith("m: ") and problem.cause for problem in found.problems)
    assert found.problems or {tag.name for tag in found.tags} == found.claimed
    for tag in found.tags:
        assert tag.reading(tag.datatype.python(1)).quality in (Quality.GOOD, Quality.BAD)


def test_a_missing_namespace_is_one_error(tmp_path):
    site = site_of(tmp_path, "opcua", 1, tags=ready_map("opcua").replace("\nnamespace", "\n#"))
    assert [problem.place for problem in bind(site).problems] == [f"{tmp_path}/tags.toml: namespace"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_map_as_windows_saves_it_gives_the_same_tags(tmp_path, encoding):
    site = site_of(tmp_path, "s7", 1)
    clean = bind(site)
    pasted = ready_map("s7").replace(" + ", "\xa0+\xa0")
    (tmp_path / "tags.toml").write_text(pasted, encoding=encoding, newline="\r\n")
    assert bind(site) == clean


def test_entries_that_repeat_or_pile_up_are_refused():
    (twice,) = parsed('"Plant.Silo[2].Tonnes" = "a"\n"Plant.Silo[2..2].Tonnes" = "b"').problems
    assert "the same signals as Plant.Silo[2].Tonnes" in twice.cause
    nested = [f"Silo[1..{i}].Grade[k]" for i in range(1, 8)] + ["Silo[1].Grade[1..2]", "Silo[1].Grade[1]"]
    (piled,) = parsed("\n".join(f'"Plant.{key}" = "x"' for key in nested)).problems
    assert "8 other entries" in piled.cause
