"""The parts of the PLC's memory that a restart may reset, each by itself."""

from __future__ import annotations

import re
from collections.abc import Iterable

from edge.files.problems import nearest

_SIGNALS = {
    "StartedId": r"Plant\..*\.StartedId",
    "DoneId": r"Plant\..*\.DoneId",
    "Result": r"Plant\..*\.Result",
    "Masses": r"Plant\..*\.(DosedKg\[\d+\]|DeliveredKg)",
    "Silos": r"Plant\.Silo\[\d+\]\.(Material|Grade\[\d+\]|Assayed)",
    "Heartbeat": r"Plant\.Heartbeat",
    "Edge": r"Edge\..*",
    "Hmi": r"Hmi\..*",
    "Info": r"Info\..*",
}
PARTS = frozenset(_SIGNALS)
NOT_RETAINED = PARTS - {"Silos"}
"""What `retained=False` resets."""
SILOS_ENTERED_AGAIN_MIN = 30.0
"""After a reset of `Silos`, someone types in each material and assay this much later."""


def parts_named(names: Iterable[str]) -> frozenset[str]:
    """`Plant` stands for all its parts. Raises ValueError for an unknown name."""
    parts: set[str] = set()
    for name in names:
        if name not in (known := {*PARTS, "Plant"}):
            raise ValueError(f'a restart cannot reset "{name[:60]}"; {nearest(name, known)}')
        parts |= {p for p, pattern in _SIGNALS.items() if name == p or pattern.startswith(rf"{name}\.")}
    return frozenset(parts)


def signals_in(parts: Iterable[str], signals: Iterable[str]) -> list[str]:
    pattern = re.compile("|".join(_SIGNALS[part] for part in sorted(parts)))
    return [signal for signal in signals if pattern.fullmatch(signal)]
