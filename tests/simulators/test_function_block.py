"""tagmaps/handshake.scl parses, and does what the simulator's PLC does."""

import math
from collections import Counter
from random import Random

import blark
import pytest

from edge.files.shipped import shipped
from tests.simulators.rig import LINE, OTHER_LINE, PLANT, TRIPPER, offer_values, plant
from tests.simulators.structured_text import Instance

OUTCOMES = ("StartedId", "DoneId", "Result", "DosedKg", "DeliveredKg", "Remote")


@pytest.fixture(scope="module")
def block():
    parsed = blark.parse_source_code((shipped("tagmaps") / "handshake.scl").read_text())
    assert parsed.exception is None
    (function_block,) = parsed.transform().items
    return function_block


class BlockAndSimulator:
    """The function block beside the simulator, which gives it its sensors and machinery."""

    def __init__(self, block, **changes):
        self.plc = plant(**changes)
        self.instance = Instance(block, self.plc.read(), SILOS=3, LINES=2)
        self.values = self.instance.values
        self.totals = Counter()

    def write(self, values):
        for name, value in values.items():
            self.plc.write(name, value)
        self.values |= values

    def cycle(self, seconds=0, first_scan=False):
        self._set_limits()
        self._follow_machinery(first_scan)
        sensed = {n: v for n, v in self.plc.read().items() if "Plant.Silo" in n or n.endswith("Ready")}
        self.values |= sensed | self.totals | {"FirstScan": first_scan}
        self.instance.cycle(seconds)

    def _set_limits(self):
        built = self.plc.scenario.plant
        self.values |= {"MinFillT": built.tripper.min_fill_t, "TopUp": built.tripper.top_up, "Materials": 2}
        for i, silo in enumerate(built.silos, 1):
            self.values |= {f"CapacityT[{i}]": silo.capacity_t, f"RefillBelowT[{i}]": silo.refill_below_t}
            self.values |= {f"MinDoseT[{i}]": silo.min_dose_t, f"ReserveT[{i}]": silo.reserve_t}

    def _follow_machinery(self, first_scan):
        values, steps = self.values, {step.offer_id: step for step in self.plc.ledger}
        for channel, kind in ((LINE, "Blend{}[1]"), (OTHER_LINE, "Blend{}[2]"), (TRIPPER, "Fill{}")):
            step = steps.get(values[f"Plant.{channel}.StartedId"])
            ended = bool(
                step and step.result is not None and step.offer_id != values[f"Plant.{channel}.DoneId"]
            )
            values[kind.format("Ended")] = ended and not first_scan
            if ended:
                values[kind.format("Result")] = 0 if first_scan else int(step.result)
                for silo, tonnes in step.tonnes.items():
                    total = "TripperTotalKg" if channel == TRIPPER else f"FeederTotalKg[{silo[1]}]"
                    self.totals[total] += round(1000 * tonnes)

    def assert_alike(self):
        expected = {n: v for n, v in self.plc.read().items() if any(word in n for word in OUTCOMES)}
        assert {name: self.values[name] for name in expected} == expected
        running = [step for step in self.plc.ledger if step.result is None]
        blends = [step.payload for step in running if step.channel != TRIPPER]
        fill = next((step.payload for step in running if step.channel == TRIPPER), (0, 0, 0))
        assert [self.values[f"SetpointKg[{i + 1}]"] for i in range(3)] == [
            sum(payload[i] for payload in blends) for i in range(3)
        ]
        assert tuple(self.values[name] for name in ("FillSilo", "FillMaterial", "FillKg")) == fill
        busy = [self.values[name] for name in ("Blending[1]", "Blending[2]", "Filling")]
        assert busy == [any(step.channel == channel for step in running) for channel in self.plc.channels]


def random_offer(rng, offer_id):
    channel = rng.choice([LINE, OTHER_LINE, TRIPPER])
    masses = [0, 0, 0, 0, 0, 500, 4000, 7000, 21_000, 21_000, 95_000, -5, 2**31 - 1]
    payload = [rng.choice(masses) for _ in range(3)]
    if channel == TRIPPER:
        payload = [rng.randint(0, 4), rng.choice([1, 1, 1, 2, 3]), rng.choice(masses[4:])]
    values = offer_values(channel, offer_id, payload, check=rng.choice([None] * 15 + [7]))
    if rng.random() < 0.05:
        values[f"Edge.{channel}.ReleaseId"] = offer_id - 1
    return channel, values


@pytest.mark.parametrize("top_up", [False, True])
def test_it_starts_refuses_and_reports_as_the_simulator_does(block, top_up):
    pair = BlockAndSimulator(
        block, assay_min=9, changeover_min=2, tripper=PLANT["tripper"] | {"top_up": top_up}
    )
    plc, rng = pair.plc, Random(4)
    for offer_id in range(1, 700):
        channel, values = random_offer(rng, offer_id)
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
            pair.instance.power_up()
            pair.cycle(first_scan=True)
        pair.assert_alike()
    assert {step.result for step in plc.ledger} >= {*range(11), 23}


def test_it_runs_an_id_once(block):
    pair = BlockAndSimulator(block)
    pair.write(offer_values(LINE, 3, [1000, 0, 0]) | offer_values(TRIPPER, 4, [3, 1, 9000]))
    for _ in range(4):
        pair.plc.scan(0, 0)
        pair.cycle()
        pair.plc.scan(30, 0)
        pair.cycle()
        pair.assert_alike()
    assert (pair.values["FeederTotalKg[1]"], pair.values["TripperTotalKg"]) == (1000, 9000)


def test_its_watchdog_holds_remote_clear_after_ten_seconds(block):
    pair = BlockAndSimulator(block)
    pair.write({"Edge.Heartbeat": 1})
    remote = []
    for seconds in (1, 9, 1, 1):
        pair.write({"Hmi.Remote": True})
        pair.cycle(seconds)
        remote.append(pair.values["Hmi.Remote"])
    assert remote == [True, True, False, False]


def test_it_refuses_a_level_that_is_not_a_number(block):
    pair = BlockAndSimulator(block)
    pair.plc.force("Plant.Silo[3].Tonnes", math.nan)
    pair.write(offer_values(LINE, 1, [0, 0, 1000]) | offer_values(TRIPPER, 2, [3, 1, 9000]))
    pair.cycle()
    assert (pair.values["Plant.Line[1].Result"], pair.values["Plant.Tripper.Result"]) == (6, 9)


def test_its_heartbeat_counts_cycles_and_wraps(block):
    pair = BlockAndSimulator(block)
    pair.values["Plant.Heartbeat"] = 2**31 - 2
    for _ in range(3):
        pair.cycle()
    assert pair.values["Plant.Heartbeat"] == 1
