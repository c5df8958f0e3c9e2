"""Elements of arrays, members of structures, bits, swapped words and small heartbeats."""

import re
from contextlib import nullcontext
from dataclasses import replace

import pytest

from edge.plc.link import WriteFailed
from edge.plc.plc import open_plc
from tests.plc.opcua.maps import as_structures, tag_map
from tests.plc.sites import held, image, next_cycle, offer, ready_map, shows, site_of
from tests.support import until

BY_ELEMENT = re.sub(
    r"(?m)= '(.*)\[\{(\w)\}\]'$", r"""= { address = '\1', element = "{\2 - 1}" }""", ready_map("opcua")
)


async def test_an_element_is_read_and_written_without_touching_the_others(tmp_path, sim):
    await sim.inject("cpu-stop")
    await sim.inject("whole-arrays")
    sim.plc.write("Edge.Line[1].Kg[2]", 22)
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=BY_ELEMENT)) as plc:
        before = await image(plc)
        assert before == held(sim)
        await plc.write({"Edge.Line[1].Kg[3]": 33})
        await plc.write({"Edge.Line[1].Kg[7]": 77})
        await next_cycle(sim)
    assert held(sim) == before | {"Edge.Line[1].Kg[3]": 33, "Edge.Line[1].Kg[7]": 77} and not sim.mistakes


async def test_writing_a_whole_structure_through_a_cache_never_undoes_an_earlier_write(tmp_path, sim):
    for name in ("packed-values", "cpu-stop"):
        await sim.inject(name)
    site = site_of(tmp_path, "opcua", sim.port, tags=tag_map(as_structures()))
    site = replace(site, settings=replace(site.settings, stale_s=60))
    async with open_plc(site) as plc:
        assert await image(plc) == held(sim)
        await offer(plc, 100)
        await sim.inject("gateway", poll_s=60, write_delay_s=0)
        await next_cycle(sim)
        await plc.write({"Edge.Line[1].OfferId": 0})
        await plc.write({"Edge.Heartbeat": 9})
        await next_cycle(sim)
    written = {name: value for name, value in held(sim).items() if name.startswith("Edge") and value}
    assert written == {"Edge.Heartbeat": 9} | {
        f"Edge.Line[1].{name}": value for name, value in (("Order", "P001"), ("Kg[1]", 100), ("Check", 107))
    }


async def test_a_structure_that_holds_other_data_is_never_written(tmp_path, sim):
    await sim.inject("packed-values")
    entries = as_structures() | {"Edge.Tripper.Kg": """'"Edge"."Tripper"."Kg"'"""}
    sim.plc.write("Edge.Tripper.Kg", 5)
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tag_map(entries))) as plc:
        await image(plc)
        with pytest.raises(WriteFailed, match=r"also holds \.Tripper\.Kg"):
            await plc.write({"Edge.Heartbeat": 9})


@pytest.mark.parametrize(("kind", "modulus"), [("Int", 2**15), ("Bool", 2)])
async def test_bits_swapped_words_and_small_heartbeats(tmp_path, sim, kind, modulus):
    await sim.inject("packed-values")
    await sim.inject("silo-unavailable", silo=3)
    await next_cycle(sim)
    tags = re.sub(r'(?m)^"\w+\.(Heartbeat|Silo\[i\]\.(Tonnes|Available))".*', "", ready_map("opcua")) + (
        '"Plant.Silo[i].Tonnes" = { address = "Packed.SwappedTonnes", element = "{i - 1}", swap = "words" }\n'
        '"Plant.Silo[i].Available" = { address = "Packed.AvailableWords", element = 0, bit = "{i - 1}" }\n'
        f'"Plant.Heartbeat" = {{ address = "Packed.PlantBeat{kind}", type = "{kind}" }}\n'
        f'"Edge.Heartbeat" = {{ address = "Packed.EdgeBeat{kind}", type = "{kind}" }}\n'
    )
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags)) as plc:
        seen = await image(plc)
        silos = {name: value for name, value in held(sim).items() if name.startswith("Plant.Silo")}
        assert silos.items() <= seen.items() and type(seen["Plant.Heartbeat"]) is int
        assert plc.states()[0].heartbeat_modulus == modulus
        await plc.write({"Edge.Heartbeat": modulus - 1})
        await shows(plc, {"Edge.Heartbeat": modulus - 1})


async def test_a_wrong_shape_says_what_to_write(tmp_path, sim):
    await sim.inject("packed-values")
    wrong = {
        '"Packed.SwappedTonnes"': "it is an array",
        '"Packed.Hmi"': "it is a structure",
        '{ address = "Packed.SwappedTonnes", element = 7 }': "has only 7 elements, which count from 0",
        '{ address = "Packed.Plant", member = "Silo[0].Tones" }': '"Tones"; did you mean "Tonnes"',
        '{ address = "Packed.PlantBeatInt", element = 0 }': "it is not an array",
        '"path=Plant/Silos/#1/Tonnes"': 'Plant has no "Silos"; did you mean "Silo"',
        '"path=Plant/Version"': "is the variable of Plant.Version",
    }
    more = "".join(f'"Plant.Silo[{i}].Tonnes" = {entry}\n' for i, entry in enumerate(wrong, 1))
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=ready_map("opcua") + more)) as plc:
        readings = await until(plc.read)
    for i, cause in enumerate(wrong.values(), 1):
        assert cause in readings[f"Plant.Silo[{i}].Tonnes"].detail


@pytest.mark.parametrize("index_ranges", ["refused", "served", "ignored"])
async def test_in_a_shared_array_an_element_is_written_by_its_range_or_not_at_all(
    tmp_path, sim, index_ranges
):
    await sim.inject("whole-arrays", index_ranges=index_ranges)
    sim.plc.write("Edge.Line[1].Kg[2]", 1)
    tags = BY_ELEMENT + """"Edge.Line[1].Kg[2]" = '"Info"."Alarms"'\n"""
    async with open_plc(site_of(tmp_path, "opcua", sim.port, tags=tags)) as plc:
        await image(plc)
        with nullcontext() if index_ranges == "served" else pytest.raises(WriteFailed, match=r"holds \[1\]"):
            await plc.write({"Edge.Line[1].Kg[3]": 33})
        await next_cycle(sim)
    kg = [sim.plc.value(f"Edge.Line[1].Kg[{i}]") for i in (1, 2, 3)]
    assert kg == [0, 1, 33 if index_ranges == "served" else 0] and not sim.mistakes
