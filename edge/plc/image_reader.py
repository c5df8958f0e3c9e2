"""Reads one connection's tags as a consistent process image, even if that takes several requests.

The PLC keeps scanning while we read. Levels and heartbeats may differ between two requests, which is
harmless. An image is "torn" if it mixes old and new values of one of these:

- Steps. Every StartedId and DoneId is read first and again last. If none changed, no step began or ended in
  between, so results, masses and levels belong to those ids. The ids change at most twice for each release,
  so a repeated read succeeds in the end.
- A silo's contents. All of a silo's signals go into one request, with Assayed first. If a request is too
  small for that, the contents are read twice and must be equal.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from edge.control.inputs.signals import Reading, Value
from edge.plc.link import Link, LinkFault, Request
from edge.plc.tagmap.bindings import first_and_count
from edge.plc.tagmap.tags import BadValue, Tag, is_handshake, is_step_id, member, owner

_TRIES = 3
_CONTENTS = ("Assayed", "Material", "Grade")


def pack(link: Link, groups: Iterable[Sequence[Tag]]) -> list[list[Tag]]:
    """Fill requests in order, and split only a group that no request could hold."""
    batches: list[list[Tag]] = []
    for group in filter(None, groups):
        for part in [group] if link.fits(group) else [[tag] for tag in group]:
            if batches and link.fits([*batches[-1], *part]):
                batches[-1] += part
            else:
                batches.append(list(part))
    return batches


async def read_raw(link: Link, tags: Sequence[Tag]) -> list[Value | BadValue]:
    return await _fetch([link.request(batch) for batch in pack(link, [tags])])


async def _fetch(requests: Sequence[Request]) -> list[Value | BadValue]:
    raws: list[Value | BadValue] = []
    for request in requests:
        raws += await request()
    return raws


class ImageReader:
    """Valid for one session only, because the request size is negotiated when the link connects."""

    def __init__(self, link: Link, tags: Sequence[Tag]) -> None:
        self._ids = [tag for tag in tags if is_step_id(tag.signal)]
        groups: dict[str, list[Tag]] = defaultdict(list)
        for tag in tags:
            if not is_step_id(tag.signal):
                group = groups[owner(tag.name)]
                group.insert(0 if member(tag.name) == "Assayed" else len(group), tag)
        self._split = {
            name: group
            for name, group in groups.items()
            if not is_handshake(group[0].signal) and not link.fits(group)
        }
        contents = [tag for group in self._split.values() for tag in group if member(tag.name) in _CONTENTS]
        self._tags = [*self._ids, *chain(*groups.values())]
        self._names = [tag.name for tag in self._tags]
        self._again = [*contents, *self._ids]
        batches = pack(link, [self._ids, *groups.values(), contents, self._ids])
        self._requests = [link.request(batch) for batch in batches]

    async def read(self, seconds: float) -> dict[str, Reading]:
        """Retries a torn image while `seconds` allows, then leaves out whatever is still torn."""
        began = time.monotonic()
        for tries in range(1, _TRIES + 1):
            raws = await _fetch(self._requests)
            if BadValue in map(type, raws):
                self._raise_on_mismatch(raws)
            image = dict(zip(self._names, map(Tag.reading, self._tags, raws), strict=True))
            again = zip(self._again, raws[len(self._tags) :], strict=True)
            moved = [tag for tag, raw in again if tag.reading(raw) != image[tag.name]]
            torn = {owner(tag.name) for tag in moved if not _awaits_assay(tag, image)}
            if not torn or (time.monotonic() - began) * (tries + 2) / tries > seconds:
                break
        if not torn <= self._split.keys():
            return {}
        for silo in torn:
            for tag in self._split[silo]:
                del image[tag.name]
        return image

    def _raise_on_mismatch(self, raws: Sequence[Value | BadValue]) -> None:
        """A missing silo tag affects only that silo. A missing handshake tag takes the link down."""
        pairs = zip(self._tags, raws, strict=False)
        mismatches = [(tag, raw) for tag, raw in pairs if isinstance(raw, BadValue) and raw.mismatch]
        if len(mismatches) < len(self._tags):
            mismatches = [(tag, bad_value) for tag, bad_value in mismatches if is_handshake(tag.signal)]
        if mismatches:
            bad_value, names = mismatches[0][1], [tag.name for tag, _ in mismatches]
            remedy = f"{bad_value.remedy} `furnace-edge check` lists every signal."
            raise LinkFault(f"Cannot read {first_and_count(names)}: {bad_value.detail}", remedy)


def _awaits_assay(tag: Tag, image: dict[str, Reading]) -> bool:
    """Grades drift while a silo fills, and nothing uses them until it is assayed."""
    return member(tag.name) == "Grade" and image.get(f"{owner(tag.name)}.Assayed") == Reading(False)
