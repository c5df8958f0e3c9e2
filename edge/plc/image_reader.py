"""Reads one connection's tags as a consistent process image, even if that takes several requests.

The PLC keeps scanning while we read. Levels and heartbeats may differ between two requests, which is
harmless. An image is "torn" if it mixes old and new values of one of these:

- Steps. Every StartedId and DoneId is read first and again last. If none changed, no step began or ended in
  between, so results, masses and levels belong to those ids. The ids change at most twice for each release,
  so a repeated read succeeds in the end.
- A silo's contents. Not even one request is one instant, so contents that differ from the last image's are
  read again until two reads agree.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from edge.control.inputs.signals import Reading, Value
from edge.plant.text import Text
from edge.plc.link import Link, LinkFault, Request, time_limit
from edge.plc.tagmap.bindings import first_and_count
from edge.plc.tagmap.tags import BadValue, Tag, is_handshake, is_step_id, member, owner

_TRIES = 3
_UNASSAYED = Reading(False)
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


async def _fetch(requests: Sequence[Request]) -> list[Value | BadValue]:
    raws: list[Value | BadValue] = []
    for request in requests:
        raws += await request()
    return raws


class ImageReader:
    """Valid for one session only, because the request size is negotiated when the link connects."""

    def __init__(self, link: Link, tags: Sequence[Tag]) -> None:
        self._link = link
        self._ids = [tag for tag in tags if is_step_id(tag.signal)]
        groups: dict[str, list[Tag]] = defaultdict(list)
        for tag in tags:
            if not is_step_id(tag.signal):
                group = groups[owner(tag.name)]
                group.insert(0 if member(tag.name) == "Assayed" else len(group), tag)
        self._silos = {name: group for name, group in groups.items() if name.startswith("Plant.Silo[")}
        self._contents = {
            name: [tag for tag in group if member(tag.name) in _CONTENTS]
            for name, group in self._silos.items()
        }
        self._content_names = {
            silo: [tag.name for tag in tags] for silo, tags in self._contents.items() if tags
        }
        self._all_content_names = list(chain(*self._content_names.values()))
        self._last_contents: list[Reading] | None = None
        self._agreed: dict[str, list[Reading | None]] = {}
        self._tags = [*self._ids, *chain(*groups.values())]
        self._names = [tag.name for tag in self._tags]
        self._requests = [
            link.request(batch) for batch in pack(link, [self._ids, *groups.values(), self._ids])
        ]

    async def prepare(self, timeout_s: float) -> None:
        """Read once, as a scan will. Raises TimeoutError, or LinkFault if the tag map does not match."""
        async with time_limit(timeout_s):
            image, _ = await self._read_all()
        self._agreed = {silo: self._held(silo, image) for silo in self._content_names}
        async with time_limit(3 * timeout_s):  # Only this first check covers every variable.
            await self._link.verify()

    async def read(self, seconds: float) -> dict[str, Reading]:
        """Retries a torn image while `seconds` allows, then leaves out whatever is still torn."""
        began = time.monotonic()
        for tries in range(1, _TRIES + 1):
            image, whole = await self._read_all()
            if whole and await self._confirm_contents(image, began + seconds):
                await self._link.verify()
                return image
            if (time.monotonic() - began) * (tries + 2) / tries > seconds:
                break
        return {}

    async def _read_all(self) -> tuple[dict[str, Reading], bool]:
        raws = await _fetch(self._requests)
        if BadValue in map(type, raws):
            try:
                self._raise_on_mismatch(raws)
            except LinkFault:
                await self._link.verify()  # After a download, a wrong type is only the symptom.
                raise
        image = dict(zip(self._names, map(Tag.reading, self._tags, raws), strict=True))
        return image, self._same_steps(image, raws)

    def _same_steps(self, image: dict[str, Reading], raws: Sequence[Value | BadValue]) -> bool:
        last = zip(reversed(self._ids), reversed(raws), strict=False)
        return all(tag.reading(raw) == image[tag.name] for tag, raw in last)

    async def _confirm_contents(self, image: dict[str, Reading], deadline: float) -> bool:
        """Updates the image's silos, or takes them out. False if a step began or ended meanwhile."""
        if [image[name] for name in self._all_content_names] == self._last_contents:  # As in most scans.
            return True
        before, took_s, unsure = dict(self._agreed), 0.0, list(self._content_names)
        agreed: dict[str, list[Reading | None]] = {}
        for tries in range(_TRIES + 1):
            held = {silo: self._held(silo, image) for silo in unsure}
            agreed |= {silo: now for silo, now in held.items() if now == before.get(silo)}
            unsure = [silo for silo in unsure if silo not in agreed]
            if not unsure or tries == _TRIES or (began := time.monotonic()) + 2 * took_s > deadline:
                break
            before, tags = held, [tag for silo in unsure for tag in self._contents[silo]]
            batches = pack(self._link, [*(self._contents[silo] for silo in unsure), self._ids])
            raws = await _fetch([self._link.request(batch) for batch in batches])
            if not self._same_steps(image, raws):
                return False
            image.update((tag.name, tag.reading(raw)) for tag, raw in zip(tags, raws, strict=False))
            took_s = time.monotonic() - began
        self._agreed |= agreed
        self._last_contents = None if unsure else [image[name] for name in self._all_content_names]
        for silo in unsure:
            changes = zip(self._contents[silo], held[silo], before.get(silo, held[silo]), strict=True)
            # An online analyser's grades never stand still. They are passed on if one request holds them.
            drifts = tries == _TRIES and all(member(tag.name) == "Grade" for tag, a, b in changes if a != b)
            if not (drifts and self._link.fits(self._silos[silo])):
                for tag in self._silos[silo]:
                    del image[tag.name]
        return True

    def _held(self, silo: str, image: dict[str, Reading]) -> list[Reading | None]:
        """Grades drift while a silo fills, and nothing uses them until it is assayed."""
        names = self._content_names[silo]
        if image[names[0]] == _UNASSAYED and member(names[0]) == "Assayed":
            return [None if member(name) == "Grade" else image[name] for name in names]
        return [image[name] for name in names]

    def _raise_on_mismatch(self, raws: Sequence[Value | BadValue]) -> None:
        """A missing silo tag affects only that silo. A missing handshake tag takes the link down."""
        pairs = zip(self._tags, raws, strict=False)
        mismatches = [(tag, raw) for tag, raw in pairs if isinstance(raw, BadValue) and raw.mismatch]
        if len(mismatches) < len(self._tags):
            mismatches = [(tag, bad_value) for tag, bad_value in mismatches if is_handshake(tag.signal)]
        if mismatches:
            bad_value, names = mismatches[0][1], [tag.name for tag, _ in mismatches]
            remedy = Text("{remedy} `furnace-edge check` lists every signal.", remedy=bad_value.remedy)
            raise LinkFault(
                Text(
                    "Cannot read {first_and_count}: {detail}",
                    first_and_count=first_and_count(names),
                    detail=bad_value.detail,
                ),
                remedy,
            )
