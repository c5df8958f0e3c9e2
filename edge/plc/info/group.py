"""Which write brings a group of `Info` signals nearer to what it should hold. No I/O and no clock.

A group is one line's predictions with their OfferId, or any other signal alone. Predictions are changed only
while the PLC shows OfferId 0, and OfferId is set only once the PLC shows them all. No write is sent until the
one before it shows, because a gateway may apply writes late and in any order.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from edge.control.inputs.signals import Quality, Reading, Readings, Value
from edge.plant.text import Text
from edge.plc.link import Finding
from edge.plc.tagmap.bindings import first_and_count
from edge.plc.tagmap.tags import Tag, member, owner


class SignalGroup:
    def __init__(self, tags: Sequence[Tag], patience_s: float) -> None:
        """A write that has not shown after `patience_s` is given up."""
        self.tags = {tag.name: tag for tag in tags}
        self.fault = ""
        """Why the last write did not show. It is cleared once the group is right."""
        self._offer_id = next((name for name in self.tags if member(name) == "OfferId"), None)
        self._patience_s = patience_s
        self._sent: Mapping[str, Value] = {}
        self._sent_tick = 0.0

    @property
    def settling(self) -> bool:
        return bool(self._sent) and not self.fault

    def next_write(self, wanted: Mapping[str, Value], shown: Readings, tick: float) -> Mapping[str, Value]:
        if unseen := self._differing(self._sent, shown):
            if tick - self._sent_tick < self._patience_s:
                return {}
            detail = shown[next(iter(unseen))].detail or Text("another value is read back")
            self.fault = self.fault or Text(
                "{first_and_count} cannot be written: {detail}.",
                first_and_count=first_and_count(list(unseen)),
                detail=detail,
            )
        self._sent = {}
        fitted = {name: _fitted(tag, wanted[name]) for name, tag in self.tags.items() if name in wanted}
        write = self._differing(fitted, shown)
        if not write:
            self.fault = ""
        elif self._offer_id and write.keys() != {self._offer_id}:
            write.pop(self._offer_id, None)
            write = self._differing({self._offer_id: 0}, shown) or write
        self._sent, self._sent_tick = write, tick
        return write

    def _differing(self, values: Mapping[str, Value], shown: Readings) -> dict[str, Value]:
        return {name: v for name, v in values.items() if not _holds(self.tags[name], v, shown[name])}


def groups_of(tags: Sequence[Tag], patience_s: float) -> list[SignalGroup]:
    """Predictions without their line's OfferId are left out: no HMI could tell which offer they are for."""
    groups: dict[str, list[Tag]] = {}
    unlabelled = _without_offer_id(tags)
    for tag in (tag for tag in tags if tag.name not in unlabelled):
        groups.setdefault(tag.name if owner(tag.name) == "Info" else owner(tag.name), []).append(tag)
    return [SignalGroup(group, patience_s) for group in groups.values()]


def info_findings(tags: Sequence[Tag]) -> list[Finding]:
    fault = "is not written, because no HMI could tell which offer it belongs to"
    remedy = 'Add "Info.Line[n].OfferId" to the same tag map.'
    return [Finding(fault, remedy, name, warning=True) for name in _without_offer_id(tags)]


def _without_offer_id(tags: Sequence[Tag]) -> list[str]:
    names = [tag.name for tag in tags]
    return [name for name in names if owner(name) != "Info" and f"{owner(name)}.OfferId" not in names]


def _fitted(tag: Tag, value: Value) -> Value:
    """A text as far as the PLC's Latin-1 string can hold it."""
    if not isinstance(value, str):
        return value
    text = "".join(c if c.isprintable() and c <= "ÿ" else "?" for c in value)
    return text if len(text) <= tag.datatype.length else text[: tag.datatype.length - 3] + "..."


def _holds(tag: Tag, value: Value, reading: Reading) -> bool:
    try:
        return reading.quality is Quality.GOOD and reading.value == tag.reading(tag.raw(value)).value
    except ValueError:  # The write then fails, and says why.
        return False
