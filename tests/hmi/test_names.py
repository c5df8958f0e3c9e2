"""No two names look the same, however they differ and however little room there is."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.files.scenario import parse_scenario
from edge.hmi.names import PlantNames, name_html, with_names
from edge.hmi.screens import filters
from edge.hmi.short_names import ShortNames, columns
from edge.hmi.spelling import appearance, spellings
from tests.hmi.rig import example


def labels(names, room):
    return list(ShortNames(list(spellings(names).values())).within(room).values())


@pytest.mark.parametrize(
    ("pattern", "parts", "room", "wanted"),
    [
        ("Day bin {} of the east bay", ["01", "02", "11"], 5, ["01", "02", "11"]),
        ("Day bin {} of the east bay", ["01", "02", "11"], 8, ["Day…01", "Day…02", "Day…11"]),
        ("{} dosing bunker of the yard", ["East", "West"], 11, ["East dosing", "West dosing"]),
        ("Screened manganese ore, {}", ["wet", "dry"], 14, ["Screened…wet", "Screened…dry"]),
        ("Bunker {}", ["North side 1", "North side 2", "South side 1"], 8, ["North…1", "2", "South"]),
        ("DosingBunker{}Yard", ["North", "South"], 6, ["North", "South"]),
        ("Manganese ore {}", ["A", "a"], 14, ["Manganese…A", "Manganese…a"]),
        ("45000012{}", ["34567", "34568"], 6, ["…4567", "…4568"]),
        ("{} by fluorescence", ["Fe2O3", "Al2O3"], 8, ["Fe2O3", "Al2O3"]),
    ],
)
def test_a_label_keeps_the_words_that_tell_its_name_apart(pattern, parts, room, wanted):
    assert labels([pattern.format(part) for part in parts], room) == wanted


def test_spaces_and_look_alike_letters_are_spelled_out_and_the_plain_name_is_left_alone():
    names = ["Bin A 1", "Bin A  1", "Bin A\u00a01", "Bin A\u200b 1", "Bin \u0410 1", "Pátio", "Pa\u0301tio"]
    assert list(spellings(names).values()) == [
        *("Bin A 1", "Bin A␣␣1", "Bin A[U+00A0]1", "Bin A[U+200B] 1", "Bin [U+0410] 1"),
        *("Pátio", "Pa[U+0301]tio"),
    ]
    assert spellings(["Бункер \u0410"]) == {"Бункер \u0410": "Бункер \u0410"}


_PIECES = ["Silo", "silo", " ", "  ", "1", "11", "2", "#", "…", "North", "Northern", "A", "\u0410", "-", "北"]
_NAMES = st.lists(st.sampled_from(_PIECES), min_size=1, max_size=9).map("".join)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(_NAMES, min_size=2, max_size=12, unique=True), st.sampled_from([5, 8, 14]))
def test_labels_fit_and_never_look_the_same(names, room):
    found = labels(names, room)
    assert len(set(map(appearance, found))) == len(names)
    assert all(0 < columns(label) <= room for label in found)


def test_an_order_is_never_shortened_and_twins_are_told_apart_inside_sentences_but_not_in_values():
    raw = example()
    raw["silos"][0]["name"], raw["silos"][1]["name"] = "Bin <1>", "Bin  <1>"
    order = "A very long name for an order, number 7"

    def page():
        return f'<p data-key="Bin  &lt;1&gt;">Bin  &lt;1&gt; is low. P  1 waits.</p>{name_html(order, 8)}'

    assert with_names(parse_scenario(raw).plant, ["P 1", "P  1"], page) == (
        f'<p data-key="Bin  &lt;1&gt;">Bin␣␣&lt;1&gt; is low. P␣␣1 waits.</p><bdi class="wraps">{order}</bdi>'
    )


def test_a_name_of_two_kinds_is_told_apart_from_both():
    silos, materials = ("Manganese ore fine", "Spare bin"), ("Manganese ore fine", "Manganese ore lump")
    names = PlantNames(materials, silos)
    assert [names.label(name, 10) for name in materials] == ["fine", "lump"]


def test_a_trace_grade_and_its_limit_keep_the_digits_that_tell_them_apart():
    assert [filters.grade(0.00844), filters.short(0.0084)] == ["0.0084", "0.0084"]
