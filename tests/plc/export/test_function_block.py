"""The exported function block, called as the exported example does, acts as the simulator's PLC does."""

import math
import re
from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from edge.plc.export.site_export import SiteExport
from tests.plc.export.structured_text import Cpu
from tests.plc.sites import site_of
from tests.simulators.rig import LINE, PLANT, TRIPPER, offer_values, plant

OUTCOMES = ("StartedId", "DoneId", "Result", "DosedKg", "DeliveredKg", "Remote")
EQUIPMENT = "FurnaceEdgeEquipment."
KEYWORDS = "IF THEN ELSIF ELSE END_IF FOR TO DO END_FOR AND OR NOT MOD TRUE FALSE INT_TO_DINT DINT_TO_REAL"


def plain(source):
    """The function block in TIA Portal's source as plain IEC, once each of its names is seen to be marked."""
    head, body = re.search(r'(?s)FUNCTION_BLOCK "(.*?)BEGIN(.*?)END_FUNCTION_BLOCK', source).groups()
    body = re.sub(r"\s*//.*", "", body.replace("\r", ""))
    unmarked = re.sub(r'T#10S|[#.]\w+|"\w+"|(?<=[(,])\s*\w+ (:=|=>)', "", body)
    assert set(re.findall(r"[A-Za-z]\w*", unmarked)) <= set(KEYWORDS.split())
    external = "".join(f"{name} : Global;" for name in sorted(set(re.findall(r'"(\w+)"', body))))
    head = re.sub(r'\{.*?\}|VERSION : 0.1|"|_TIME|\r', "", head)
    body = re.sub(r'(?<!T)#|"', "", body)
    return f"FUNCTION_BLOCK {head}\nVAR_EXTERNAL {external} END_VAR{body}END_FUNCTION_BLOCK"


def silos_of(count):
    """The rig's three silos in turn. Each later one has limits of its own."""
    models = [PLANT["silos"][i % 3] | {"name": f"S{i + 1}"} for i in range(count)]
    more = ({"capacity_t": 100 + i, "refill_below_t": i, "reserve_t": i / 2} for i in range(3, count))
    return models[:3] + [model | limits for model, limits in zip(models[3:], more, strict=True)]


class BlockAndSimulator:
    """The function block beside the simulator, which gives it its sensors and machinery."""

    def __init__(self, folder, dialect="iec", **changes):
        self.plc = plant(**changes)
        self.silos = range(1, len(self.plc.scenario.plant.silos) + 1)
        files = SiteExport(site_of(folder, "s7", 1, plant=self.plc.scenario.plant)).files()
        block = plain(files["handshake.scl"]) if dialect == "tia" else files["handshake.st"]
        self.cpu = Cpu(files["blocks.st"], block, files["example.st"])
        self.values = self.cpu.values
        self.totals = Counter()
        self.cycle()
        self.write({"Hmi.Remote": True})

    def write(self, values):
        for name, value in values.items():
            self.plc.write(name, value)
        self.values |= values

    def cycle(self, seconds=0):
        self._follow_machinery(first_scan=not self.values["Started"])
        sensed = {n: v for n, v in self.plc.read().items() if "Plant.Silo" in n or n.endswith("Ready")}
        assert sensed.keys() <= self.values.keys()
        self.values |= sensed | self.totals
        self.cpu.cycle(seconds)

    def _follow_machinery(self, first_scan):
        values, steps = self.values, {step.offer_id: step for step in self.plc.ledger}
        for channel in self.plc.channels:
            kind = EQUIPMENT + ("Fill{}" if channel == TRIPPER else channel.replace("Line", "Blend{}"))
            step = steps.get(values[f"Plant.{channel}.StartedId"])
            ended = bool(
                step and step.result is not None and step.offer_id != values[f"Plant.{channel}.DoneId"]
            )
            values[kind.format("Ended")] = ended and not first_scan
            if ended:
                values[kind.format("Result")] = 0 if first_scan else int(step.result)
                for silo, tonnes in step.tonnes.items():
                    total = "TripperTotalKg" if channel == TRIPPER else f"FeederTotalKg[{silo[1:]}]"
                    self.totals[EQUIPMENT + total] += round(1000 * tonnes)

    def outputs(self, *names):
        return tuple(self.values[EQUIPMENT + name] for name in names)

    def assert_alike(self):
        expected = {n: v for n, v in self.plc.read().items() if any(word in n for word in OUTCOMES)}
        assert {name: self.values[name] for name in expected} == expected
        running = [step for step in self.plc.ledger if step.result is None]
        blends = [step.payload for step in running if step.channel != TRIPPER]
        fill = next((step.payload for step in running if step.channel == TRIPPER), (0, 0, 0))
        setpoints = self.outputs(*(f"SetpointKg[{i}]" for i in self.silos))
        assert setpoints == tuple(sum(payload[i - 1] for payload in blends) for i in self.silos)
        assert self.outputs("FillSilo", "FillMaterial", "FillKg") == fill
        for channel in self.plc.channels:
            (busy,) = self.outputs("Filling" if channel == TRIPPER else channel.replace("Line", "Blending"))
            assert busy == any(step.channel == channel for step in running)


def random_offer(rng, offer_id, pair):
    channel, silos = rng.choice(pair.plc.channels), len(pair.silos)
    masses = [0, 0, 0, 0, 0, 500, 4000, 7000, 21_000, 21_000, 95_000, -5, 2**31 - 1]
    drawn = rng.sample(range(silos), min(silos, 3))
    payload = [rng.choice(masses) if i in drawn else 0 for i in range(silos)]
    if channel == TRIPPER:
        payload = [rng.randint(0, silos + 1), rng.choice([1, 1, 1, 2, 3]), rng.choice(masses[4:])]
    values = offer_values(channel, offer_id, payload, check=rng.choice([None] * 15 + [7]))
    if rng.random() < 0.05:
        values[f"Edge.{channel}.ReleaseId"] = offer_id - 1
    return channel, values


@pytest.mark.parametrize(
    ("dialect", "silos", "lines", "top_up", "offers", "results"),
    [
        ("iec", 3, 2, False, 700, {*range(11), 23}),
        ("tia", 3, 2, True, 700, {*range(11), 23}),
        ("tia", 1, 1, True, 150, {0, 1, 2, 6, 10}),
        ("iec", 7, 1, False, 200, {0, 1, 2, 6, 8, 9}),
        ("tia", 20, 3, True, 120, {0, 1, 2, 6, 8, 10}),
    ],
)
@pytest.mark.slow
def test_it_starts_refuses_and_reports_as_the_simulator_does(
    tmp_path, dialect, silos, lines, top_up, offers, results
):
    size = {"silos": silos_of(silos), "lines": lines, "tripper": PLANT["tripper"] | {"top_up": top_up}}
    pair = BlockAndSimulator(tmp_path, dialect, assay_min=9, changeover_min=2, **size)
    plc, rng = pair.plc, Random(4)
    for offer_id in range(1, offers):
        channel, values = random_offer(rng, offer_id, pair)
        plc.faults.unavailable = {rng.randint(1, 20)}
        pair.write(values | {"Hmi.Remote": rng.random() < 0.95})
        plc.scan(0, 0)
        pair.cycle()
        pair.assert_alike()
        pair.write({f"Edge.{channel}.OfferId": 0})
        plc.scan(rng.choice([0.5, 1, 4]), 0)
        pair.cycle()
        if rng.random() < 0.03:
            plc.restart()
            pair.cpu.power_up()
            pair.cycle()
        pair.assert_alike()
    assert {step.result for step in plc.ledger} >= results
    assert any(f"S{silos}" in step.tonnes for step in plc.ledger)


@pytest.mark.slow
def test_it_runs_an_id_once(tmp_path):
    pair = BlockAndSimulator(tmp_path)
    pair.write(offer_values(LINE, 3, [1000, 0, 0]) | offer_values(TRIPPER, 4, [3, 1, 9000]))
    for _ in range(4):
        pair.plc.scan(0, 0)
        pair.cycle()
        pair.plc.scan(30, 0)
        pair.cycle()
        pair.assert_alike()
    assert pair.outputs("FeederTotalKg[1]", "TripperTotalKg") == (1000, 9000)


def test_its_watchdog_holds_remote_clear_after_ten_seconds(tmp_path):
    pair = BlockAndSimulator(tmp_path)
    pair.write({"Edge.Heartbeat": 1})
    remote = []
    for seconds in (1, 9, 1, 1):
        pair.write({"Hmi.Remote": True})
        pair.cycle(seconds)
        remote.append(pair.values["Hmi.Remote"])
    assert remote == [True, True, False, False]


def test_it_refuses_a_level_that_is_not_a_number(tmp_path):
    pair = BlockAndSimulator(tmp_path)
    pair.plc.force("Plant.Silo[3].Tonnes", math.nan)
    pair.write(offer_values(LINE, 1, [0, 0, 1000]) | offer_values(TRIPPER, 2, [3, 1, 9000]))
    pair.cycle()
    assert (pair.values["Plant.Line[1].Result"], pair.values["Plant.Tripper.Result"]) == (6, 9)


def test_its_heartbeat_counts_cycles_and_wraps(tmp_path):
    pair = BlockAndSimulator(tmp_path)
    pair.values["Plant.Heartbeat"] = 2**31 - 2
    for _ in range(3):
        pair.cycle()
    assert pair.values["Plant.Heartbeat"] == 1


@pytest.mark.parametrize("restart", [True, False])
def test_a_release_that_outlives_the_plant_block_never_starts_but_the_next_one_does(tmp_path, restart):
    pair = BlockAndSimulator(tmp_path)
    released = offer_values(LINE, 5, [1000, 0, 0]) | offer_values(TRIPPER, 6, [3, 1, 9000])
    pair.values |= released
    pair.cycle()
    assert pair.outputs("Blending[1]", "Filling") == (True, True)
    pair.values |= {name: 0 for name in pair.values if re.match("Plant.*Id", name)}
    if restart:
        pair.cpu.power_up()
    for _ in range(3):
        pair.values |= released | {"Hmi.Remote": True}
        pair.cycle()
        assert pair.outputs("Blending[1]", "Filling") == (False, False)
    assert (pair.values["Plant.Line[1].StartedId"], pair.values["Plant.Tripper.StartedId"]) == (0, 0)
    pair.values |= offer_values(LINE, 7, [1000, 0, 0]) | offer_values(TRIPPER, 8, [3, 1, 9000])
    pair.cycle()
    assert pair.outputs("Blending[1]", "Filling") == (True, True)


@pytest.mark.slow
def test_the_check_cannot_overflow_in_the_largest_plant(tmp_path):
    pair = BlockAndSimulator(tmp_path, silos=[PLANT["silos"][0] | {"name": f"S{i}"} for i in range(1, 501)])
    pair.write(offer_values(LINE, 2**31 - 1, [1_000_002] * 500))
    pair.cycle()
    assert pair.values["Plant.Line[1].Result"] == 6


def test_the_example_for_tia_portal_makes_the_same_call(tmp_path):
    files = SiteExport(site_of(tmp_path, "s7", 1)).files()
    ours, theirs = (
        text.rpartition("END_VAR")[2] for text in (plain(files["example.scl"]), files["example.st"])
    )
    assert ours.split()[:-1] == theirs.split()[:-1]


@pytest.mark.parametrize(("allow_mix", "result", "setpoint_kg"), [(False, 8, 0), (True, 0, 1000)])
def test_it_blends_several_materials_only_with_allow_mix(tmp_path, allow_mix, result, setpoint_kg):
    site = site_of(tmp_path, "s7", 1, plant=(plc := plant()).scenario.plant)
    files = SiteExport(replace(site, settings=replace(site.settings, mixed_charges=allow_mix))).files()
    cpu = Cpu(files["blocks.st"], files["handshake.st"], files["example.st"])
    cpu.cycle(0)
    cpu.values |= {n: v for n, v in plc.read().items() if "Plant.Silo" in n or n.endswith("Ready")}
    cpu.values |= {"Hmi.Remote": True, "Plant.Silo[1].Material": 1, "Plant.Silo[2].Material": 2}
    cpu.values |= offer_values(LINE, 3, [1000, 1000, 0])
    cpu.cycle(0)
    assert (cpu.values[f"Plant.{LINE}.Result"], cpu.values[f"{EQUIPMENT}SetpointKg[2]"]) == (
        result,
        setpoint_kg,
    )
