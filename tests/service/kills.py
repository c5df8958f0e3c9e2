"""A plant run to its end while the controller is killed again and again."""

import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing, suppress

import httpx

from edge.control.records.steps import Phase
from edge.plant.rules import violations
from tests.service.processes import as_plan, is_gone, plant_and_controller
from tests.support import wait_for


class Operator:
    """Acknowledges even ids on the web HMI and odd ones on the plant's."""

    def __init__(self, run):
        self.run, self.confirmed, self.pressed = run, set(), set()

    def act(self):
        signals = self.run.plant.read()
        for channel in ("Line[1]", "Tripper"):
            offer = signals[f"Edge.{channel}.OfferId"]
            if offer % 2 and offer not in self.pressed:
                self.pressed.add(offer)
                self.run.plant.write(f"Hmi.{channel}.AckId", offer)
            elif offer and not offer % 2 and offer not in self.confirmed:
                with suppress(httpx.TransportError):
                    if self.run.http.post(f"/offers/{offer}/acknowledge").is_success:
                        self.confirmed.add(offer)
        return signals["Edge.Heartbeat"]


def run_with_kills(folder, scenario, protocol, chance, most_kills):
    """Counts of what happened. Raises AssertionError if anything was lost, doubled or left running."""
    with plant_and_controller(folder, scenario, protocol, operator="keep-remote") as run:
        operator, counts = Operator(run), Counter()
        while counts["kills"] < most_kills and run.plant.record()["unplanned"]:
            _live_a_while(run, operator, chance)
            worker = run.worker()
            run.end(signal.SIGKILL)
            counts["kills"] += 1
            wait_for(lambda worker=worker: is_gone(worker))
        run.start()
        wait_for(lambda: run.get("/status"))  # All may be made already, and only a running one stops cleanly.
        wait_for(lambda: operator.act() and run.made_everything(), seconds=600)
        assert run.end() == 0, run.log.read_text()[-2000:]
        _judge(run, scenario, operator, counts)
    return counts


def _live_a_while(run, operator, chance):
    """Most lives end at a random moment after the first heartbeat, and some during start-up."""
    before = run.plant.read()["Edge.Heartbeat"]
    run.start()
    if chance.random() < 0.9:
        wait_for(lambda: operator.act() != before)
        before = time.monotonic() + chance.uniform(0, 1.5)
        while time.monotonic() < before:
            operator.act()
            time.sleep(0.005)


def _judge(run, scenario, operator, counts):
    record = run.plant.record()
    assert sorted(blend["order"] for blend in record["blends"]) == sorted(o.id for o in scenario.orders)
    assert violations(scenario, as_plan(record)) == []
    for ran in run.plant.ledger():
        step = run.history.step(ran.offer_id)
        assert step.ack is not None
        if ran.order or step.phase is Phase.DONE:  # A last fill may still be running.
            assert step.outcome.kg == {silo: round(1000 * tonnes) for silo, tonnes in ran.tonnes.items()}
            counts["outcomes"] += 1
        else:
            assert step.live
    for offer in operator.confirmed:
        assert run.history.step(offer).ack is not None
    for offer in operator.pressed:
        step = run.history.step(offer)
        assert step.ack is not None or step.phase in (Phase.WITHDRAWN, Phase.OFFERED)
    counts.update(orders=len(record["blends"]), acknowledgements=len(operator.confirmed | operator.pressed))
    with closing(sqlite3.connect(run.history.path)) as journal:
        assert journal.execute("PRAGMA integrity_check").fetchone() == ("ok",)
