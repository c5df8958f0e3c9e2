"""Tag map files: TOML, format 1. Patterns and their overrides are expanded into one tag for each signal."""

from __future__ import annotations

import re
from bisect import insort
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from edge.control.inputs.signals import Shape, Signal
from edge.files.document import read_toml
from edge.files.problems import MAX_LISTED, InputError, Problem, nearest
from edge.files.schema import Fields, shown, validate
from edge.files.site.connections import Protocol
from edge.plant.model import Plant
from edge.plc.tagmap.formulas import Names, evaluate
from edge.plc.tagmap.nodes import NoNamespace
from edge.plc.tagmap.signal_entry import Addressing, SignalEntry
from edge.plc.tagmap.tags import Tag, indexes

_LETTERS = {"Silo": "i", "Kg": "i", "DosedKg": "i", "Grade": "k", "Line": "n"}
_COUNTED = {"i": "silos", "k": "parameters", "n": "lines"}
_INDEX = re.compile(r"(\w+)\[([^\[\]]*)\]")
_ALL = range(1, 100_000)
_MAX_CONSTANTS = 1000
_MAX_ENTRIES = 40_000
_MAX_KEY = 100
_MAX_LAYERS = 8


class _TagMapFile(Fields):
    format: Literal[1]
    protocol: Protocol
    namespace: str | None = None
    root: str = Field(default="", max_length=1000)
    constants: dict[str, object] = Field(default_factory=dict, max_length=_MAX_CONSTANTS)
    signals: dict[str, SignalEntry] = Field(min_length=1)


@dataclass(slots=True)
class TagMap:
    tags: list[Tag] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    claimed: set[str] | None = None
    """The signals that it has entries for, valid or not. None if the file is too broken to tell."""


@dataclass(frozen=True, slots=True)
class _PatternRule:
    key: str
    ranges: tuple[range, ...]
    entry: SignalEntry | None
    """None if its fields are wrong, which is reported already."""

    def within(self, other: _PatternRule) -> bool:
        pairs = zip(self.ranges, other.ranges, strict=True)
        return all(b.start <= a.start and a.stop <= b.stop for a, b in pairs)


def pattern_of(name: str) -> str:
    """`Plant.Silo[i].Grade[k]` for `Plant.Silo[2].Grade[1]`."""
    return _INDEX.sub(lambda found: f"{found[1]}[{_LETTERS.get(found[1], '')}]", name)


PATTERNS = tuple(pattern_of(s.name) for s in Shape(1, 1, 1).all_signals())


def load_tag_map(path: Path, protocol: Protocol, plant: Plant) -> TagMap:
    """Never raises: errors are in `problems`, and `tags` has the valid entries."""
    try:
        raw = read_toml(path)
    except InputError as error:
        return TagMap(problems=list(error.problems))
    return parse_tag_map(raw, path, protocol, plant)


def parse_tag_map(raw: dict[str, Any], path: Path, protocol: Protocol, plant: Plant) -> TagMap:
    found = TagMap()
    table = raw.get("signals")
    entries = list(_flattened(table)) if isinstance(table, dict) else []
    if len(entries) > _MAX_ENTRIES:
        return TagMap(
            problems=[Problem(f"{path}: signals", f"has over {_MAX_ENTRIES:,} entries; use patterns")]
        )
    try:
        validate(_TagMapFile, raw | ({"signals": dict(entries)} if entries else {}), path)
    except InputError as error:
        found.problems += error.problems
    namespace, root, constants = raw.get("namespace"), raw.get("root", ""), raw.get("constants", {})
    if raw.get("protocol") in ("opcua", "s7") and raw["protocol"] != protocol:
        cause = f'is "{raw["protocol"]}", but the connection that names this tag map is "{protocol}"'
        found.problems.append(Problem(f"{path}: protocol", cause))
    elif protocol == "s7" and (foreign := sorted(raw.keys() & {"namespace", "root"})):
        found.problems += [Problem(f"{path}: {name}", "belongs in an OPC UA tag map") for name in foreign]
    elif entries and isinstance(constants, dict) and isinstance(namespace, str | None):
        expansion = _Expansion(path, plant, found)
        if expansion.define(constants):
            expansion.bind(entries, Addressing(protocol, namespace, str(root)))
    return found


def _flattened(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `Plant.Version` without quotes as a table in a table."""
    for key, value in table.items():
        start = f"{above}{key}."
        if isinstance(value, dict) and any(p.startswith(pattern_of(start[:_MAX_KEY])) for p in PATTERNS):
            yield from _flattened(value, start)
        else:
            yield above + key, value


class _Expansion:
    def __init__(self, path: Path, plant: Plant, found: TagMap) -> None:
        self._path, self._plant, self._found = path, plant, found
        self._shape = Shape.of(plant)
        self._names: dict[str, int | str] = {name: getattr(self._shape, name) for name in _COUNTED.values()}

    def define(self, constants: dict[str, Any]) -> bool:
        """Returns whether all constants are valid. If not, each address would only repeat the error."""
        before = len(self._found.problems)
        for name, formula in list(constants.items())[:_MAX_CONSTANTS]:
            try:
                if name in (*self._names, *_COUNTED, "silo", "parameter"):
                    raise ValueError("is a built-in name; choose another")
                if type(formula) not in (int, str):
                    raise ValueError(f"must be a whole number or a formula in quotes, found {shown(formula)}")
                self._names[name] = evaluate(str(formula), self._names)
            except ValueError as error:
                self._found.problems.append(Problem(f"{self._path}: constants.{name[:60]}", str(error)))
                self._names.setdefault(name, 1)
        return len(self._found.problems) == before

    def bind(self, entries: list[tuple[str, Any]], addressing: Addressing) -> None:
        chains = self._chains(entries)
        self._found.claimed = claimed = set()
        failures: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for signal in self._shape.all_signals():
            chain = chains[pattern_of(signal.name), *indexes(signal.name)]
            if not chain or (chain[-1].entry and chain[-1].entry.elsewhere):
                continue
            claimed.add(signal.name)
            key = chain[-1].key
            try:
                if entry := _merged(chain):
                    names = self._names_for(signal)
                    tag = entry.tag(signal, self._plant, addressing, names, self._place(key))
                    self._found.tags.append(tag)
            except ValueError as error:
                place = f"{self._path}: namespace" if isinstance(error, NoNamespace) else self._place(key)
                failures[place].append((signal.name, str(error)))
        for place, failed in failures.items():
            name, cause = failed[0]
            which = f" (for {name}{f' and {len(failed) - 1} more' if failed[1:] else ''})"
            self._found.problems.append(Problem(place, cause + ("" if place.endswith(name) else which)))

    def _chains(self, entries: list[tuple[str, Any]]) -> dict[tuple[str | int, ...], list[_PatternRule]]:
        """The rules that match each signal, by its pattern and indexes."""
        chains: dict[tuple[str | int, ...], list[_PatternRule]] = defaultdict(list)
        for key, fields in entries:
            entry = None
            with suppress(ValidationError):
                entry = SignalEntry.model_validate(fields)
            try:
                rule, pattern = _PatternRule(key, self._ranges(key), entry), pattern_of(key)
                counts = [self._count(array) for array, _ in _INDEX.findall(key)]
                for at in product(
                    *(ranges[:count] for ranges, count in zip(rule.ranges, counts, strict=True))
                ):
                    _extend(chains[pattern, *at], rule)
            except ValueError as error:
                self._found.problems.append(Problem(self._place(key), str(error)))
        return chains

    def _count(self, array: str) -> int:
        count: int = getattr(self._shape, _COUNTED[_LETTERS[array]])
        return count

    def _ranges(self, key: str) -> tuple[range, ...]:
        if len(key) > _MAX_KEY or pattern_of(key) not in PATTERNS:
            hint = nearest(key, PATTERNS) if len(self._found.problems) < MAX_LISTED else ""
            raise ValueError(f"there is no such signal; {hint}")
        ranges = []
        for array, index in _INDEX.findall(key):
            letter = _LETTERS[array]
            count = self._count(array)
            ends = re.fullmatch(r" *([0-9]+) *(?:\.\. *([0-9]+) *)?", index)
            if index.strip() == letter:
                ranges.append(_ALL)
            elif not ends:
                raise ValueError(f"the index of {array} must be {letter}, a number or a range such as 8..14")
            elif 1 <= (first := int(ends[1])) <= (last := int(ends[2] or first)) <= count:
                ranges.append(range(first, last + 1))
            else:
                raise ValueError(
                    f"[{index}] is outside the site's {_COUNTED[letter]}, which count 1 to {count}"
                )
        return tuple(ranges)

    def _names_for(self, signal: Signal) -> Names:
        at = {_LETTERS[array]: int(index) for array, index in _INDEX.findall(signal.name)}
        names = self._names | at
        if "i" in at:
            names["silo"] = self._plant.silos[at["i"] - 1].name
        if "k" in at:
            names["parameter"] = self._plant.parameters[at["k"] - 1].name
        return names

    def _place(self, key: str) -> str:
        return f"{self._path}: signals.{key[:60]}"


def _extend(chain: list[_PatternRule], rule: _PatternRule) -> None:
    """Add a rule to a chain, which is sorted with the widest rule first."""
    for other in chain:
        if other.ranges == rule.ranges:
            raise ValueError(f"names the same signals as {other.key}; keep one")
    if len(chain) == _MAX_LAYERS:
        raise ValueError(f"names a signal that {_MAX_LAYERS} other entries name too")
    insort(chain, rule, key=lambda rule: -sum(map(len, rule.ranges)))


def _merged(chain: list[_PatternRule]) -> SignalEntry | None:
    """Merge a chain into one entry. Two overrides that partly overlap need a third that lies within both."""
    if crossing := [rule.key for rule in chain if not chain[-1].within(rule)]:
        raise ValueError(f"crosses {crossing[0]}; add an entry for the signals that both name")
    nested = [rule for rule in chain if all(rule.within(other) or other.within(rule) for other in chain)]
    entries = [rule.entry for rule in nested if rule.entry]
    return reduce(lambda wide, narrow: narrow.over(wide), entries) if len(entries) == len(nested) else None
