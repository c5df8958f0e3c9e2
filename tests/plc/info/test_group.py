from pathlib import Path
from random import Random
from tomllib import loads

from edge.control.inputs.signals import Reading
from edge.plc.info.group import groups_of
from edge.plc.tagmap.tag_map import parse_tag_map
from tests.plc.sites import EXAMPLE, info_map

ID, RISK, GRADE, TEXT = "Info.Line[1].OfferId", "Info.Line[1].Risk", "Info.Line[1].Grade[1]", "Info.AlarmText"


def group_of(*names, more=""):
    tags = parse_tag_map(loads(info_map("s7") + more), Path("tags.toml"), "s7", EXAMPLE.plant).tags
    (group,) = groups_of([tag for tag in tags if tag.name in names], patience_s=5)
    return group


def readings(memory):
    return {name: Reading(value) for name, value in memory.items()}


def test_an_id_never_stands_beside_another_offers_predictions_however_writes_are_delayed_or_lost():
    """Each value lands at a moment of its own, and the same predictions come back under new ids."""
    rng, group = Random(1), group_of(ID, RISK, GRADE)
    memory, under_way, offers, seen = dict.fromkeys(group.tags, 0), [], {}, set()
    for tick in range(5000):
        if not offers or rng.random() < 0.08:
            offers[tick + 1] = {ID: tick + 1, RISK: rng.choice([1.0, 2.0]), GRADE: rng.choice([30.0, 31.0])}
        write = group.next_write(offers[max(offers)], readings(memory), tick)
        under_way += [(tick + rng.uniform(0, 4), *item) for item in write.items() if rng.random() < 0.9]
        for _, name, value in sorted(item for item in under_way if tick <= item[0] < tick + 1):
            memory[name] = value
            assert not memory[ID] or memory == offers[memory[ID]]
            seen.add(memory[ID])
        under_way = [item for item in under_way if item[0] >= tick + 1]
    assert len(seen) > len(offers) / 3


def test_a_write_that_never_shows_is_a_fault_and_is_tried_again_only_after_a_pause():
    group, shown = group_of(TEXT), readings({TEXT: ""})
    writes = [group.next_write({TEXT: "Jam"}, shown, tick) for tick in (0, 4, 5, 6)]
    assert writes == [{TEXT: "Jam"}, {}, {TEXT: "Jam"}, {}]
    assert group.fault == "Info.AlarmText cannot be written: another value is read back."
    assert (group.next_write({TEXT: "Jam"}, readings({TEXT: "Jam"}), 7), group.fault) == ({}, "")


def test_a_text_is_fitted_to_the_plcs_string():
    write = group_of(TEXT).next_write({TEXT: "Силос\nÅ" + "x" * 99}, readings({TEXT: ""}), 0)
    assert write == {TEXT: "??????Å" + "x" * 70 + "..."}


def test_a_grade_that_the_plc_rounds_is_not_written_again():
    group = group_of(
        ID, GRADE, more='"Info.Line[1].Grade[1]" = { address = "DB9.DBW0", type = "Int", scale = 0.5 }'
    )
    assert group.next_write({ID: 7, GRADE: 30.4}, readings({ID: 7, GRADE: 30.5}), 0) == {}
    assert group.next_write({ID: 7, GRADE: 30.1}, readings({ID: 7, GRADE: 30.5}), 0) == {ID: 0}
