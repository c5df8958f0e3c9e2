"""Writes land late and out of order, and each tag is refreshed at its own moment."""

from random import Random

import pytest

from edge.control.commands import actions
from edge.control.records.steps import Phase
from tests.campaign.bench import SCAN_S, Wire
from tests.campaign.plants import small_plant

TICKS = 5
"""In each scan."""


class Gateway(Wire):
    def __init__(self, plc, poll_s, write_s, seed):
        super().__init__(plc)
        self.chance, self.ticks, self.late, self.cache = Random(seed), 0, [], plc.read()
        period, self.write_ticks = (round(seconds * TICKS / SCAN_S) for seconds in (poll_s, write_s))
        self.polls = [[] for _ in range(period)]
        for name in self.cache:
            self.chance.choice(self.polls).append(name)

    async def read(self):
        return self.readings(self.cache)

    def land(self, values):
        self.late += [
            (self.ticks + self.chance.randint(1, self.write_ticks), *item) for item in values.items()
        ]

    def tick(self):
        self.ticks += 1
        super().land({name: value for at, name, value in self.late if at <= self.ticks})
        self.late = [write for write in self.late if write[0] > self.ticks]
        self.cache = self.cache | {
            name: self.plc.value(name) for name in self.polls[self.ticks % len(self.polls)]
        }


def through_a_gateway(rig, poll_s, write_s, seed=0):
    def pass_time():
        for _ in range(TICKS):
            rig.advance(rig.scan_min / TICKS, SCAN_S / TICKS)
            rig.wire.tick()

    rig.stop()
    rig.wire, rig.pass_time = Gateway(rig.plc, poll_s, write_s, seed), pass_time
    return rig.start()


@pytest.mark.parametrize(
    ("poll_s", "write_s", "settings"),
    [(0.1, 0.1, {}), (0.5, 0.3, {}), (1.0, 0.3, {}), (4.0, 2.0, {"io_delay_s": 6.0})],
)
def test_a_book_is_made_with_no_offer_withdrawn_and_every_mass_right(rig_for, poll_s, write_s, settings):
    rig = rig_for(small_plant(lines=2, orders=10), exact=False, keep_filling=True, **settings)
    through_a_gateway(rig, poll_s, write_s).operator = rig.ack_all
    rig.scan()
    rig.until(lambda: not rig.book.entries)
    steps = rig.history.latest_steps(100)
    assert {step.phase for step in steps} == {Phase.DONE}
    true_kg = {ran.offer_id: {s: round(1000 * t) for s, t in ran.tonnes.items()} for ran in rig.plc.ledger}
    assert all(step.outcome.kg == true_kg[step.id] for step in steps)
    assert [e.text for _, e in rig.history.latest_events(1000) if e.kind in ("alarm", "recalled")] == []


def test_the_plc_never_shows_an_offer_id_over_another_payload(rig):
    through_a_gateway(rig, 0.5, 1.0).operator = rig.ack_all
    tick, seen = rig.wire.tick, {}

    def watch():
        tick()
        if offer_id := rig.plc.value("Edge.Line[1].OfferId"):
            payload = [rig.plc.value(f"Edge.Line[1].Kg[{n}]") for n in range(1, 6)]
            assert seen.setdefault(offer_id, payload) == payload

    rig.wire.tick = watch
    rig.until(lambda: len(seen) == 4)


def test_half_of_a_new_assay_is_never_used(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    silo = max(step.work.kg, key=step.work.kg.get)
    old, shown = step.stock[silo].grades, []
    rig.plc.faults.not_ready.clear()
    for k, name in enumerate(old, 1):
        rig.plc.force(f"Plant.Silo[{silo[1:]}].Grade[{k}]", old[name] + 0.25)
        rig.scan(2)
        shown.append(rig.view.silos[int(silo[1:]) - 1].stock.grades)
    assert (shown, rig.releases()) == ([old, old], [])
    assert rig.ended(step).phase is Phase.WITHDRAWN


def test_writes_that_are_taken_and_never_show_raise_an_alarm(rig):
    land = rig.wire.land
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if n == "Edge.Heartbeat"})
    rig.until(rig.active_alarms, scans=40)
    rig.until(lambda: rig.active_alarms() == {"write"}, scans=40)
    rig.wire.land = land
    rig.ended(rig.start_step())
    assert rig.active_alarms() == set()


def test_a_press_on_the_plants_hmi_is_confirmed_by_an_early_scan(rig):
    step = rig.offer()
    assert rig.scanner.period_s == SCAN_S
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.scan()
    assert (rig.releases(), rig.scanner.period_s) == ([], pytest.approx(SCAN_S / 5))
    rig.scan()
    assert (rig.releases(), rig.scanner.period_s) == ([step.id], SCAN_S)


def test_an_offer_id_that_never_shows_raises_that_alarm_though_its_payload_does(rig):
    rig.plc.force("Edge.Line[1].OfferId", 0)
    rig.until(lambda: "write" in rig.active_alarms(), scans=40)
