"""The alarms do not flood: no cause raises none, and one cause raises one."""

from dataclasses import replace

import pytest

from simulators.operator import ScriptedOperator
from tests.campaign.bench import Bench
from tests.campaign.plants import INSTRUMENTS, small_plant
from tests.campaign.week import WEEK_MIN, alarms_raised, run_week


@pytest.mark.parametrize("instruments", [None, INSTRUMENTS], ids=["exact", "erring"])
@pytest.mark.slow
def test_an_undisturbed_week_raises_no_alarm(tmp_path, instruments):
    scenario = small_plant(orders=28)
    starts = (n * WEEK_MIN / 28 for n in range(28))
    orders = tuple(
        replace(o, release_min=at, due_min=at + 300) for o, at in zip(scenario.orders, starts, strict=True)
    )
    scenario = replace(scenario, plant=replace(scenario.plant, instruments=instruments), orders=orders)
    assert run_week(scenario, tmp_path) == (28, [])


def force(signal, value, quality="good"):
    return lambda bench: bench.plc.force(signal, value, quality)


def restart_with(bench, **settings):
    bench.stop()
    bench.settings = replace(bench.settings, **settings)
    bench.start()


def swap_materials(bench):
    plant = bench.settings.plant
    restart_with(bench, plant=replace(plant, materials=plant.materials[::-1]))


def leave_shadow_mode(bench):
    restart_with(bench, mode="shadow")
    bench.scan(4)
    restart_with(bench, mode="each")


def ignore_offers(bench):
    bench.operator = ScriptedOperator(bench.plc, acknowledges=False).act


# Each strikes during the first blend, and then stays.
CAUSES = {
    "link down": (lambda bench: setattr(bench.wire, "up", False), "Connection plc"),
    "CPU stopped": (lambda bench: setattr(bench.plc, "stopped", True), "program is not running"),
    "local mode": (lambda bench: setattr(bench.plc.faults, "local", True), "Remote is off"),
    "line not ready": (lambda bench: bench.plc.faults.not_ready.add("Line[1]"), "Line 1 is not ready"),
    "feeder jammed": (lambda bench: bench.plc.faults.jammed.add(4), "ended faulty"),
    "nobody acknowledges": (ignore_offers, "has not been answered"),
    "blend by hand": (lambda bench: bench.plc.blend_by_hand({"S1": 7.0, "S2": 7.0}), "order book"),
    "fill by hand": (lambda bench: bench.plc.fill_by_hand("S1", "ore", 9.0), "changed with no step"),
    "silo emptied": (lambda bench: bench.plc.empty_silo("S1"), "order book"),
    "shadow mode left": (leave_shadow_mode, "order book"),
    "ids reset": (lambda bench: bench.plc.restart(reset=["StartedId", "DoneId"]), "unknown outcome"),
    "version wrong": (force("Plant.Version", 2), "data cannot be trusted"),
    "clock wrong": (force("Plant.Clock", 1), "clock is not used"),
    "level bad": (force("Plant.Silo[1].Tonnes", None, "bad"), "S1 cannot be trusted"),
    "id out of range": (force("Plant.Line[1].StartedId", 2**31 - 1), "signals cannot be trusted"),
    "totaliser off": (force("Plant.Line[1].DosedKg[1]", 500), "unknown outcome"),
}
# These strike while an offer waits. During a step they also lose it, which has an alarm of its own.
CAUSES_AT_REST = {
    "site renumbered": (swap_materials, "numbering has changed"),
    "id foreign": (force("Plant.Line[1].StartedId", 5000), "order book"),
}


@pytest.mark.parametrize("cause", CAUSES | CAUSES_AT_REST)
def test_one_cause_raises_one_alarm(tmp_path, cause):
    strike, title = (CAUSES | CAUSES_AT_REST)[cause]
    scenario = small_plant(orders=4)
    stock = {name: replace(stock, tonnes=60.0) for name, stock in scenario.stock.items()}
    bench = Bench(replace(scenario, stock=stock), tmp_path, scan_min=3.0, keep_filling=False).start()
    bench.operator = ScriptedOperator(bench.plc).act
    bench.until(
        lambda: any(
            (step.order_id and step.started_min) or cause in CAUSES_AT_REST
            for step in bench.book.steps.values()
        )
    )
    strike(bench)
    bench.scan(80)
    alarms = alarms_raised(bench)
    bench.stop()
    assert len(alarms) == 1 and title in alarms[0], alarms
