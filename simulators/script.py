"""Parses faults, given by name and options on the command line or in a timed script."""

from __future__ import annotations

import re
import tomllib
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from edge.files.document import read_toml
from edge.files.problems import InputError, Problem, nearest
from edge.files.schema import Fields, shown, validate
from simulators.faults import FAULTS, Fault, PlantFault
from simulators.plc import VirtualPlc

MAX_FAULTS = 10_000


class _Timing(Fields):
    at_s: float = Field(default=0.0, ge=0, le=1e9)
    for_s: float | None = Field(default=None, gt=0, le=1e9)


class _Script(Fields):
    format: Literal[1]
    faults: list[dict[str, Any]] = Field(max_length=MAX_FAULTS)


@dataclass(frozen=True, slots=True)
class ScheduledFault:
    """Times are real seconds from the simulator's start. Without `for_s` the fault stays."""

    fault: Fault
    at_s: float
    for_s: float | None


def fault_events(schedule: Sequence[ScheduledFault]) -> deque[tuple[float, bool, Fault]]:
    """When each fault goes on and off, in order of time."""
    begins = [(each.at_s, True, each.fault) for each in schedule]
    ends = [(each.at_s + each.for_s, False, each.fault) for each in schedule if each.for_s is not None]
    return deque(sorted([*begins, *ends], key=lambda event: event[:2]))


class FaultReader:
    """Checks faults against one plant and the protocols that serve it. None stands for no network at all."""

    def __init__(self, plc: VirtualPlc, protocols: Iterable[str] | None) -> None:
        self._plc, self._protocols = plc, None if protocols is None else set(protocols)

    def fault(self, name: object, options: Mapping[str, object], place: str) -> Fault:
        kind = self.kind(name, place)
        if self._protocols is None:
            if not issubclass(kind, PlantFault):
                raise InputError.at(place, f"{name} is a fault of the network; try it with `simulate`")
        elif kind.protocol is not None and kind.protocol not in self._protocols:
            raise InputError.at(place, f"{name} is a fault of {kind.protocol}, which is not being served")
        return validate(kind, dict(options), Path(place), {"plc": self._plc})

    @staticmethod
    def kind(name: object, place: str) -> type[Fault]:
        if not isinstance(name, str) or name not in FAULTS:
            raise InputError.at(place, f"there is no fault {shown(name)}; {nearest(str(name), FAULTS)}")
        return FAULTS[name]

    def schedule(self, script: Path | None, flags: Iterable[str]) -> list[ScheduledFault]:
        """From a script file and from texts such as `black-hole,at_s=20,for_s=5`, with every error."""
        entries: list[tuple[str, Mapping[str, object] | str]] = []
        if script is not None:
            listed = validate(_Script, read_toml(script), script).faults
            entries += [(f"{script}: faults[{n}]", entry) for n, entry in enumerate(listed)]
        entries += [(f"--fault {flag[:80]}", flag) for flag in flags]
        schedule: list[ScheduledFault] = []
        problems: list[Problem] = []
        for place, entry in entries:
            try:
                schedule.append(
                    self._scheduled_fault(_entry(entry, place) if isinstance(entry, str) else entry, place)
                )
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(problems)
        return schedule

    def _scheduled_fault(self, entry: Mapping[str, object], place: str) -> ScheduledFault:
        options = dict(entry)
        if "fault" not in options:
            raise InputError.at(place, 'names no fault; add a line such as fault = "black-hole"')
        name = options.pop("fault")
        known = self.kind(name, place).model_fields.keys() | _Timing.model_fields.keys()
        if unknown := [key for key in options if key not in known]:
            raise InputError(
                Problem(f"{place}: {k[:60]}", f"unknown field; {nearest(k, known)}") for k in unknown
            )
        times = {key: options.pop(key) for key in _Timing.model_fields if key in options}
        timing, fault = validate(_Timing, times, Path(place)), self.fault(name, options, place)
        if timing.for_s is not None and not fault.has_duration():
            raise InputError.at(f"{place}: for_s", f"{name} happens in an instant; leave for_s out")
        return ScheduledFault(fault, timing.at_s, timing.for_s)


def _entry(flag: str, place: str) -> dict[str, object]:
    name, *pairs = flag.split(",")
    entry: dict[str, object] = {"fault": name.strip()}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals or key in entry:
            cause = "is given twice" if equals else "must be written name=value, with a point for decimals"
            raise InputError.at(place, f"{shown(key)} {cause}")
        entry[key] = _literal(text)
    return entry


def _literal(text: str) -> object:
    """A number or a truth value if it reads as one; else the text."""
    if re.fullmatch(r"[\w.+-]{1,40}", text):
        try:
            value = tomllib.loads(f"value = {text.lower()}")["value"]
        except ValueError:
            return text
        if isinstance(value, int | float):
            return value
    return text
