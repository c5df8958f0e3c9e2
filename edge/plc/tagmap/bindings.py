"""A site's tag maps taken together: each signal is bound once, and no two share an address."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edge.control.inputs.signals import Shape, Signal
from edge.files.problems import Problem
from edge.files.site.site_file import Site
from edge.plant.text import Text
from edge.plc.tagmap.addresses import S7Address
from edge.plc.tagmap.tag_map import load_tag_map, pattern_of
from edge.plc.tagmap.tags import Tag, is_handshake, member

_OF_AN_ASSAY = ("Grade", "Assayed")

_INFO = " (Info)"


@dataclass(frozen=True, slots=True)
class Bindings:
    tags: Mapping[str, Sequence[Tag]]
    """By connection, without those of Info."""
    info: Mapping[str, Sequence[Tag]]
    """By the names that `with_info_connections` adds."""
    problems: Sequence[Problem]
    overlaps: Mapping[str, str]
    """For each signal that shares bytes or a node, one that it shares them with."""


def bind(site: Site) -> Bindings:
    plant = site.settings.plant
    maps = {name: load_tag_map(Path(c.tag_map), c.protocol, plant) for name, c in site.connections.items()}
    problems = [problem for tag_map in maps.values() for problem in tag_map.problems]
    claims = {name: tag_map.claimed for name, tag_map in maps.items() if tag_map.claimed is not None}
    if len(claims) == len(maps):
        problems += _coverage(site, Shape.of(plant).all_signals(), claims)

    by_device: dict[str, dict[str, Tag]] = defaultdict(dict)
    for name, tag_map in maps.items():
        by_device[site.connections[name].endpoint].update((tag.name, tag) for tag in tag_map.tags)
    pairs = [pair for tags in by_device.values() for pair in _overlapping(list(tags.values()))]
    reported: set[str] = set()
    for first, second in pairs:
        if second.place not in reported:
            reported.add(second.place)
            cause = f"{second.name} at {second.where} overlaps {first.name} at {first.where}"
            problems.append(Problem(second.place, f"{cause}; give each signal an address of its own"))
    overlaps = {a.name: b.name for pair in pairs for a, b in (pair, pair[::-1])}
    problems += (problem for tags in by_device.values() for problem in _shared_with_info(list(tags.values())))
    scanned, info = {}, {}
    for name, tag_map in maps.items():
        if own := [tag for tag in tag_map.tags if tag.signal.is_info]:
            info[name + _INFO] = own
        if (others := [tag for tag in tag_map.tags if not tag.signal.is_info]) or not own:
            scanned[name] = others
    return Bindings(scanned, info, list(dict.fromkeys(problems)), overlaps)


def with_info_connections(site: Site) -> Site:
    """Info has a session of its own to its device, so that no scan waits behind it."""
    added = {name + _INFO: connection for name, connection in site.connections.items()}
    return replace(site, connections={**site.connections, **added})


def _shared_with_info(tags: Sequence[Tag]) -> Iterator[Problem]:
    """An array or a structure may be written as a whole, which would undo the other session's write."""
    others = {tag.address: tag for tag in tags if tag.part and not tag.signal.is_info}
    for tag in (tag for tag in tags if tag.signal.is_info and tag.address in others):
        cause = f"{tag.address} also holds {others[tag.address].name}; give Info variables of its own"
        yield Problem(tag.place, cause)


def _coverage(site: Site, signals: Sequence[Signal], claims: Mapping[str, set[str]]) -> Iterator[Problem]:
    place = f"{site.path}: connections"
    unbound: dict[str, list[str]] = defaultdict(list)
    doubled: dict[tuple[str, ...], list[str]] = defaultdict(list)
    handshake: dict[str, list[str]] = defaultdict(list)
    from_lab = site.settings.assays_from == "laboratory"
    for signal in signals:
        bound_by = [name for name, claimed in claims.items() if signal.name in claimed]
        if not bound_by and not (signal.optional or (from_lab and member(signal.name) in _OF_AN_ASSAY)):
            unbound[pattern_of(signal.name)].append(signal.name)
        elif bound_by[1:]:
            doubled[pattern_of(signal.name), *bound_by].append(signal.name)
        elif is_handshake(signal):
            handshake[bound_by[0]].append(signal.name)
    only_map = f"{next(iter(site.connections.values())).tag_map}: signals" if len(claims) == 1 else place
    for pattern, names in unbound.items():
        yield Problem(only_map, f'no address is given for {first_and_count(names)}; add "{pattern}"')
    for (_, *connections), names in doubled.items():
        cause = f"{' and '.join(connections)} each bind {first_and_count(names)}"
        yield Problem(place, f"{cause}; keep one, and write {{ elsewhere = true }} in the other tag map")
    if len(handshake) > 1:
        split = ", ".join(f"{name} has {first_and_count(names)}" for name, names in handshake.items())
        yield Problem(place, f"only silos and the clock may be apart from the handshake, but {split}")
    for name, claimed in claims.items():
        if not claimed:
            yield Problem(f"{place}.{name}", "its tag map binds no signal")


def first_and_count(names: Sequence[str]) -> str:
    return Text("{names} and {count} more", names=names[0], count=len(names) - 1) if names[1:] else names[0]


def _overlapping(tags: Sequence[Tag]) -> Iterator[tuple[Tag, Tag]]:
    spans: dict[object, list[tuple[int, int, Tag]]] = defaultdict(list)
    for tag in tags:
        address = tag.address
        if not isinstance(address, S7Address):
            spans[address, tag.part].append((0, 64, tag) if tag.bit is None else (tag.bit, tag.bit + 1, tag))
        else:
            start = address.byte * 8 + (address.bit or 0)
            spans[address.block].append(
                (start, start + (address.size * 8 if address.bit is None else 1), tag)
            )
    for block in spans.values():
        block.sort(key=lambda span: span[0])
        _, furthest_end, furthest = block[0]
        for start, end, tag in block[1:]:
            if start < furthest_end:
                yield furthest, tag
            if end > furthest_end:
                furthest_end, furthest = end, tag
