"""Downloads that renumber or swap nodes."""

import json

import pytest

from edge.plc.link import WriteFailed
from edge.plc.plc import open_plc
from tests.plc.opcua.maps import by_number, numbers
from tests.plc.sites import fault, held, image, next_cycle, offer, ready_map, site_of
from tests.support import DATA, until

LEVEL, NEXT_LEVEL = "Plant.Silo[1].Tonnes", "Plant.Silo[2].Tonnes"
CHANGED = "not as it was commissioned"


@pytest.fixture
async def s7_1200(sim):
    await sim.inject("s7-1200")
    return sim


@pytest.mark.parametrize("keep_sessions", [False, True])
async def test_after_a_renumbering_nothing_is_written_even_before_the_next_read(
    tmp_path, s7_1200, keep_sessions
):
    site = site_of(tmp_path, "opcua", s7_1200.port, tags=by_number(s7_1200))
    async with open_plc(site) as plc:
        await image(plc)
        await s7_1200.inject("renumbered", keep_sessions=keep_sessions)
        with pytest.raises(WriteFailed):
            await plc.write({"Edge.Heartbeat": 5})
        down = await fault(plc, CHANGED)
    assert "Edge.Heartbeat was ServerInterfaces/furnace-edge/Edge/Heartbeat" in down.fault
    assert "is now ServerInterfaces/furnace-edge/Setpoint1" in down.fault and "--accept" in down.remedy
    async with open_plc(site) as plc:
        assert await fault(plc, CHANGED) == down
    assert not s7_1200.mistakes and s7_1200.plc.value("Edge.Heartbeat") == 0


async def test_a_neighbours_level_is_never_passed_on(tmp_path, s7_1200):
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=by_number(s7_1200))) as plc:
        await image(plc)
        await s7_1200.inject("nodes-swapped", other=NEXT_LEVEL, keep_sessions=True)
        assert await plc.read() == {}
        await fault(plc, f"{LEVEL} was")


async def test_a_swap_of_equal_values_is_found_in_turn(tmp_path, s7_1200):
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=by_number(s7_1200))) as plc:
        await image(plc)
        swap = {"signal": "Hmi.Tripper.AckId", "other": "Hmi.Tripper.RejectId"}
        await s7_1200.inject("nodes-swapped", keep_sessions=True, **swap)
        await fault(plc, "Hmi.Tripper.AckId was")


async def test_a_corrected_number_needs_no_acceptance_but_a_wrong_one_does(tmp_path, s7_1200):
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=by_number(s7_1200))) as plc:
        await image(plc)
    await s7_1200.inject("renumbered", before=LEVEL, nodes=3)
    ids = numbers(s7_1200)
    slip = by_number(s7_1200, **{LEVEL: ids[NEXT_LEVEL], NEXT_LEVEL: ids[LEVEL]})
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=slip)) as plc:
        await fault(plc, f"its variable has moved to i={ids[LEVEL]} (and 1 more)")
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=by_number(s7_1200))) as plc:
        assert (await image(plc))[LEVEL] == 67


async def test_browse_paths_follow_a_download(tmp_path, s7_1200):
    await s7_1200.inject("cpu-stop")
    async with open_plc(site_of(tmp_path, "opcua", s7_1200.port, tags=ready_map("s7-1200"))) as plc:
        await image(plc)
        await s7_1200.inject("renumbered", before=LEVEL, nodes=11, keep_sessions=True)
        assert await image(plc) == held(s7_1200)
        await offer(plc, 100)
        await next_cycle(s7_1200)
    assert s7_1200.plc.value("Edge.Line[1].Kg[1]") == 100 and not s7_1200.mistakes


async def test_the_stored_format_is_read_and_a_damaged_or_later_file_is_left_alone(tmp_path, sim):
    stored = tmp_path / "state" / "nodes.json"
    stored.parent.mkdir()
    sample = (DATA / "format-1" / "nodes.json").read_text()
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        for text, cause in (
            (sample.replace("Plant/Version", "Old/Version"), "was Old/Version"),
            ("{", "is not valid JSON"),
            ('{"format": 2}', "upgrade"),
        ):
            stored.write_text(text)
            await fault(plc, cause)
            assert stored.read_text() == text
        stored.write_text(sample)
        await image(plc)
    assert json.loads(sample)["identities"].items() < json.loads(stored.read_text())["identities"].items()


async def test_a_state_folder_that_cannot_be_written_is_a_warning(tmp_path, sim):
    (tmp_path / "state").write_text("")
    async with open_plc(site_of(tmp_path, "opcua", sim.port)) as plc:
        await until(plc.read)
        assert "would not be noticed after a restart" in plc.states()[0].warning
