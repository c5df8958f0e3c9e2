"""The ledger in the format of a plan file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import structlog

from edge.files.document import replace_file
from edge.files.problems import InputError
from edge.plant.label import plc_label
from simulators.ledger import TRIPPER, Result
from simulators.plc import VirtualPlc


def record(plc: VirtualPlc) -> dict[str, Any]:
    """The steps that have ended. Masses and times are not rounded, since that could break a rule."""
    scenario = plc.scenario
    ids = {plc_label(order.id): order.id for order in scenario.orders}
    reasons = dict.fromkeys(ids.values(), "not started yet")
    blends: list[dict[str, Any]] = []
    fills: list[dict[str, Any]] = []
    idle: list[dict[str, Any]] = []
    for step in plc.ledger:
        order = ids.get(step.order, step.order)
        if step.channel != TRIPPER and order in reasons:
            if step.result == Result.DONE and step.tonnes:
                del reasons[order]
            else:
                failure = (
                    f"{'refused' if step.refused else 'ended short'} with Result {int(step.result or 0)}"
                )
                reasons[order] = "still running" if step.result is None else failure
        if step.result is None:
            continue
        outcome = {"offer_id": step.offer_id, "result": int(step.result)}
        flow = {"start_min": step.start_min, "end_min": step.end_min, "grades": dict(step.grades), **outcome}
        if not step.tonnes:
            idle.append({"channel": step.channel, "order": order or None, "end_min": step.end_min, **outcome})
        elif step.channel == TRIPPER:
            ((silo, tonnes),) = step.tonnes.items()
            fills.append({"silo": silo, "material": step.material, "tonnes": tonnes, **flow})
        else:
            line = plc.channels.index(step.channel) + 1
            blends.append({"order": order, "line": line, "draws": dict(step.tonnes), **flow})
    by_hand = [
        {"channel": step.channel, "order": step.order or None, "material": step.material}
        | {"tonnes": dict(step.tonnes), "start_min": step.start_min, "end_min": step.end_min}
        for step in plc.hand_ledger
        if step.tonnes
    ]
    return {
        "format": 1,
        "scenario": scenario.plant.name,
        "start": plc.start.isoformat(),
        "blends": blends,
        "fills": fills,
        "unplanned": [{"order": order, "reason": reason} for order, reason in reasons.items()],
        "moved_nothing": idle,
        **({"by_hand": by_hand} if by_hand else {}),
    }


class RecordFile:
    def __init__(self, path: Path, plc: VirtualPlc) -> None:
        self._path, self._plc = path, plc
        self._steps_written = 0

    @property
    def _steps_ended(self) -> int:
        return self._plc.steps_ended + sum(step.result is not None for step in self._plc.hand_ledger)

    def write(self) -> None:
        self._steps_written = self._steps_ended
        replace_file(self._path, json.dumps(record(self._plc)) + "\n")

    def write_if_changed(self) -> None:
        """Write if a step has ended. A full disk does not stop the plant; the next step tries again."""
        if self._steps_written != self._steps_ended:
            try:
                self.write()
            except InputError as error:
                structlog.get_logger().error("record not written", cause=str(error))
