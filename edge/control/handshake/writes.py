"""What must be written to the `Edge` block for the PLC to hold what the book says.

A write may show in the PLC only several scans later, and writes may overtake each other. So each channel has
one write under way at a time, and the next follows once an image shows it. No scan waits for that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal

from edge.control.handshake.payload import payload
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ChannelImage, ProcessImage
from edge.control.inputs.signals import Value, payload_signals, struct
from edge.control.records.steps import PENDING, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.text import Text

Part = Literal["offer_id", "payload", "release_id"]
"""The fields of a `ChannelImage` that the controller writes."""
FAULT_MEMORY_S = 90.0
"""Longer than the longest pause between two offers."""
_MISSES_FOR_A_FAULT = 2
_NO_OFFER: tuple[Part, int] = ("offer_id", 0)


@dataclass(frozen=True, slots=True)
class Write:
    values: Mapping[str, Value]
    releases: bool = False
    """It sets the plant moving, so it is dropped if its image has aged."""


@dataclass(frozen=True, slots=True)
class SentWrite:
    part: Part
    value: int | tuple[Value, ...]
    tick: float


@dataclass(frozen=True, slots=True)
class ChannelWriter:
    """It is not journalled. After a restart, an offer that the PLC does not hold is withdrawn."""

    unwritten_id: int = 0
    """The offer whose OfferId has not been sent yet."""
    sent: SentWrite | None = None
    """The write that has not shown yet."""
    misses: int = 0
    """Writes in a row that never showed."""
    missed_tick: float = -inf

    def is_writing(self, step: Step) -> bool:
        sending_id = self.sent is not None and (self.sent.part, self.sent.value) == ("offer_id", step.id)
        return step.id == self.unwritten_id or sending_id


@dataclass(frozen=True, slots=True)
class Writers:
    channels: Mapping[int, ChannelWriter] = field(default_factory=dict)

    def __getitem__(self, channel: int) -> ChannelWriter:
        return self.channels.get(channel) or ChannelWriter()

    def fault(self, tick: float) -> str:
        for channel, writer in self.channels.items():
            if writer.misses == _MISSES_FOR_A_FAULT and tick - writer.missed_tick < FAULT_MEMORY_S:
                return Text(
                    "What is written to {struct} does not show in the PLC.", struct=struct("Edge", channel)
                )
        return ""


def confirm(tx: Transaction, image: ProcessImage, writers: Writers) -> Writers:
    """Tick off the writes that this image shows, and give up on those that are overdue."""
    channels, timeout_s = dict(writers.channels), tx.settings.silence_s + tx.settings.settle_s
    for channel, writer in writers.channels.items():
        if (sent := writer.sent) is None:
            continue
        plc = image.channels.get(channel)
        if plc is not None and getattr(plc, sent.part) == sent.value:
            # Only an id shows that a whole offer gets through: the 0 and the payload come before it.
            whole = sent.part != "payload" and sent.value != 0
            channels[channel] = replace(writer, sent=None, misses=0 if whole else writer.misses)
        elif tx.tick - sent.tick > timeout_s:
            channels[channel] = ChannelWriter(
                misses=min(writer.misses + 1, _MISSES_FOR_A_FAULT), missed_tick=tx.tick
            )
    return Writers(channels)


def due(
    tx: Transaction, image: ProcessImage, writers: Writers, released: list[Step]
) -> tuple[Writers, list[Write]]:
    """This scan's writes. Releases go first, because their image must still be fresh."""
    channels, writes = dict(writers.channels), []
    for step in tx.new_offers():
        channels[step.channel] = replace(writers[step.channel], unwritten_id=step.id)
    for channel in range(tx.settings.plant.lines + 1):
        writer = channels.get(channel) or ChannelWriter()
        plc = image.channels.get(channel)
        wanted = _wanted(tx, channel, plc, writer, released)
        if wanted is None:
            continue
        part, value = wanted
        under_way, sent = tx.under_way_on(channel), writer.sent
        # A recall waits for nothing, and is sent on every scan until it shows.
        recall = under_way is not None and under_way.phase is Phase.RECALLED
        # So is the clearing of any release: if a restart resets StartedId first, that step runs again.
        recall |= wanted == _NO_OFFER and plc is not None and plc.release_id == plc.offer_id
        if sent is None or recall or (wanted == _NO_OFFER and sent.part == "release_id"):
            if sent is None or (sent.part, sent.value) != wanted:
                sent = SentWrite(part, value, tx.tick)
            unwritten_id = 0 if wanted == ("offer_id", writer.unwritten_id) else writer.unwritten_id
            channels[channel] = replace(writer, unwritten_id=unwritten_id, sent=sent)
            writes.append(_write(tx, channel, part, value))
    return Writers(channels), sorted(writes, key=lambda write: not write.releases)


def recalls(tx: Transaction, image: ProcessImage) -> Iterator[Write]:
    """Without a journal no offer can be checked, so none that is released may be left waiting to start."""
    for channel, plc in image.channels.items():
        step = tx.steps.get(plc.offer_id)
        if plc.may_start or (step is not None and step.phase not in PENDING):
            yield _write(tx, channel, *_NO_OFFER)


def recalls_from_a_stopped_plc(tx: Transaction) -> Iterator[Write]:
    """Its watchdog stands still too, so a release would start whenever the program runs again."""
    for step in list(tx.steps.values()):
        if step.phase in (Phase.RELEASED, Phase.RECALLED):
            withdraw(tx, step, Text("the PLC's program has stopped"))
            yield _write(tx, step.channel, *_NO_OFFER)


def _wanted(
    tx: Transaction, channel: int, plc: ChannelImage | None, writer: ChannelWriter, released: list[Step]
) -> tuple[Part, int | tuple[Value, ...]] | None:
    under_way, offer = tx.under_way_on(channel), tx.offer_on(channel)
    if plc is None:
        return _NO_OFFER if under_way is not None and under_way.phase is Phase.RECALLED else None
    if under_way is not None and under_way.phase is Phase.RELEASED:
        if under_way.id in (plc.started_id, plc.done_id):
            return _NO_OFFER if plc.offer_id else None
        return ("release_id", under_way.id) if under_way in released else None
    if offer is None:
        return _NO_OFFER if plc.offer_id else None
    if offer.id != writer.unwritten_id:
        return None
    if plc.offer_id:
        return _NO_OFFER
    values = payload(tx.settings.plant, offer)
    return ("offer_id", offer.id) if plc.payload == values else ("payload", values)


def _write(tx: Transaction, channel: int, part: Part, value: int | tuple[Value, ...]) -> Write:
    if isinstance(value, tuple):
        return Write(dict(zip(payload_signals(channel, len(tx.settings.plant.silos)), value, strict=True)))
    member = "ReleaseId" if part == "release_id" else "OfferId"
    return Write({f"{struct('Edge', channel)}.{member}": value}, releases=part == "release_id")
