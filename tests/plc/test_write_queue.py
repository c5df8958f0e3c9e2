"""Writes whose answers are slow."""

import asyncio
from contextlib import suppress
from math import inf

import pytest
from structlog.testing import capture_logs

from edge.plc import write_queue
from edge.plc.link import WriteFailed
from tests.plc.test_image_reader import TAGS
from tests.support import until

BY_NAME = {tag.name.removeprefix("Edge."): tag for tag in TAGS}
BEAT, OFFER, CHECK, RELEASE = "Heartbeat", "Line[1].OfferId", "Line[1].Check", "Line[1].ReleaseId"


class SlowPlc:
    def __init__(self):
        self.sent, self.answering, self.refusal = [], asyncio.Event(), ""
        self.queue = write_queue.WriteQueue(self._send)

    async def _send(self, values, before_send):
        before_send()
        self.sent += [(tag.name.removeprefix("Edge."), raw) for tag, raw in values]
        await self.answering.wait()
        if self.refusal:
            raise WriteFailed(self.refusal)

    async def write(self, *writes, release_by=inf):
        for name, value in writes:
            await self.queue.write([(BY_NAME[name], value)], release_by)

    async def answer_all(self):
        self.answering.set()
        await until(lambda: not self.queue.busy)
        self.answering.clear()
        return self.sent


@pytest.fixture
async def plc(monkeypatch):
    monkeypatch.setattr(write_queue, "GRACE_S", 0.001)
    yield (slow := SlowPlc())
    await slow.queue.close()


async def test_a_channel_keeps_its_order_and_does_not_hold_up_another(plc):
    await plc.write((CHECK, 1), (OFFER, 7), ("Tripper.OfferId", 8))
    await until(lambda: len(plc.sent) > 1)
    assert plc.sent == [(CHECK, 1), ("Tripper.OfferId", 8)]
    assert (await plc.answer_all())[2:] == [(OFFER, 7)]


@pytest.mark.parametrize(("name", "values"), [(BEAT, range(500)), (OFFER, [0] * 500)])
async def test_only_the_latest_heartbeat_or_recall_waits(plc, name, values):
    await plc.write(*((name, value) for value in values))
    assert await plc.answer_all() == [(name, values[0]), (name, values[-1])]


async def test_a_recall_passes_a_waiting_release_which_is_then_never_sent(plc):
    await plc.write((CHECK, 1), (RELEASE, 7), (OFFER, 0))
    await until(lambda: (OFFER, 0) in plc.sent)
    assert await plc.answer_all() == [(CHECK, 1), (OFFER, 0)]


@pytest.mark.parametrize(("release_by", "sent"), [(inf, True), (0.0, False)])
async def test_a_release_that_waited_is_sent_only_while_its_image_is_fresh(plc, release_by, sent):
    await plc.write((OFFER, 7))
    await plc.write((RELEASE, 7), release_by=release_by)
    assert ((RELEASE, 7) in await plc.answer_all()) is sent


async def test_a_late_refusal_is_logged_once_and_fails_the_next_such_write(plc):
    plc.refusal = "refused"
    with capture_logs() as logged:
        await plc.write((BEAT, 1))
        await plc.answer_all()
        with pytest.raises(WriteFailed, match="refused"):
            await plc.write((BEAT, 2))
        await plc.answer_all()
    assert [(entry["signal"], entry["cause"]) for entry in logged] == [("Edge.Heartbeat", "refused")]
    plc.refusal = ""
    with suppress(WriteFailed):
        await plc.write((BEAT, 3))
    await plc.answer_all()
    await plc.write((BEAT, 4))


async def test_nothing_outlives_its_session(plc):
    await plc.write((OFFER, 7), (RELEASE, 7))
    await plc.queue.close()
    assert await plc.answer_all() == [(OFFER, 7)]
