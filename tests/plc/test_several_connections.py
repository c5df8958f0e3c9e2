"""Levels and the handshake over S7, and grades from a second server."""

from types import SimpleNamespace

import pytest

from edge.plc.plc import GRACE_S, open_plc
from tests.plc.relay import relay
from tests.plc.sites import held, image, ready_map, second_connection, simulated, site_of
from tests.support import until

GRADE = "Plant.Silo[1].Grade[1]"
GRADES = '"Plant.Silo[i].Grade[k]" ='


@pytest.fixture
async def plant(tmp_path):
    own = ready_map("s7").replace(GRADES, f"{GRADES} {{ elsewhere = true }} #")
    labs = "\n".join(line for line in ready_map("opcua").splitlines() if line[:1] != '"' or GRADES in line)
    async with simulated("s7") as cpu, simulated("opcua") as lab, relay(lab.port) as wire:
        lab.plc.force(GRADE, 11.5)
        more = second_connection(tmp_path, "opcua", wire.port, labs, timeout_s=30)
        async with open_plc(site_of(tmp_path, "s7", cpu.port, tags=own, more=more)) as plc:

            async def grade():
                return (await image(plc)).get(GRADE)

            await until(grade)
            yield SimpleNamespace(plc=plc, cpu=cpu, lab=lab, wire=wire, grade=grade)
            wire.flowing.set()


async def test_one_image_holds_both_and_a_lab_that_is_down_loses_only_its_signals(plant):
    seen = await image(plant.plc)
    assert seen.keys() == held(plant.cpu).keys() and seen[GRADE] == 11.5
    await plant.lab.inject("late-start")

    async def gone():
        return not await plant.grade()

    await until(gone)
    main, second = plant.plc.states()
    assert (main.up, second.up) == (True, False)
    assert (await image(plant.plc)).keys() == main.signals
    await plant.plc.write({"Edge.Heartbeat": 1})


async def test_a_slow_lab_does_not_hold_the_scan_and_its_grades_never_predate_a_fill(plant):
    plant.wire.flowing.clear()
    assert [await plant.grade() for _ in range(3)] == [11.5] * 3
    assert plant.plc.states()[1].up

    plant.cpu.plc.force("Plant.Tripper.DoneId", 9)
    plant.lab.plc.force(GRADE, 22.5)
    assert await plant.grade() is None
    plant.wire.delay_s = GRACE_S * 1.5
    plant.wire.flowing.set()
    assert await until(plant.grade) == 22.5
