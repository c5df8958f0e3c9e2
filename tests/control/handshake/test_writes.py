"""One write at a time for each channel, and a recall before all else."""

import pytest

from edge.control.handshake import writes
from edge.control.handshake.payload import payload
from edge.control.handshake.writes import ChannelWriter, SentWrite, Writers
from edge.control.records.steps import Phase
from tests.control.parts import NOW, PLANT, blend, channel, fill, image, transaction

CLEAR, OFFER = {"Edge.Line[1].OfferId": 0}, {"Edge.Line[1].OfferId": 5}
PAYLOAD = {
    f"Edge.Line[1].{name}": value
    for name, value in {"Check": 14005, "Order": "A", "Kg[1]": 6000, "Kg[2]": 4000, "Kg[3]": 0}.items()
}
STEP = blend()


def writer(part=None, value=None, age_s=1.0, **changes):
    return Writers({1: ChannelWriter(sent=part and SentWrite(part, value, NOW.tick - age_s), **changes)})


def due(phase, plc, writers=None):
    tx, shown = transaction(*[blend(phase)] if phase else []), image(plc) if plc else image(channels={})
    writers, sent = writes.due(tx, shown, writers or Writers(), [])
    return writers[1], [write.values for write in sent]


@pytest.mark.parametrize(
    ("phase", "plc", "writers", "expected"),
    [
        (None, channel(), None, []),
        (None, channel(STEP), None, [CLEAR]),
        (None, channel(STEP), writer("offer_id", 0), []),
        (None, channel(STEP), writer("release_id", 5), [CLEAR]),
        (None, None, None, []),
        (Phase.RUNNING, channel(STEP, release_id=5), writer("offer_id", 0), [CLEAR]),
        (Phase.OFFERED, channel(offer_id=4), writer(unwritten_id=5), [CLEAR]),
        (Phase.OFFERED, channel(), writer(unwritten_id=5), [PAYLOAD]),
        (Phase.OFFERED, channel(), writer("release_id", 4, unwritten_id=5), []),
        (Phase.OFFERED, channel(STEP, offer_id=0), writer(unwritten_id=5), [OFFER]),
        (Phase.OFFERED, channel(STEP, offer_id=0), None, []),
        (Phase.RELEASED, channel(STEP), None, []),
        (Phase.RELEASED, channel(STEP, started_id=5), None, [CLEAR]),
        (Phase.RELEASED, channel(STEP, done_id=5), None, [CLEAR]),
        (Phase.RELEASED, channel(started_id=5), None, []),
        (Phase.RELEASED, None, None, []),
        (Phase.RUNNING, channel(STEP), writer("offer_id", 0), []),
        (Phase.RECALLED, channel(STEP), writer("offer_id", 0), [CLEAR]),
        (Phase.RECALLED, None, None, [CLEAR]),
    ],
)
def test_what_is_written_next(phase, plc, writers, expected):
    assert due(phase, plc, writers)[1] == expected


def test_an_offer_id_is_written_once():
    assert due(Phase.OFFERED, channel(), writer(unwritten_id=5))[0].is_writing(STEP)
    sent = due(Phase.OFFERED, channel(STEP, offer_id=0), writer(unwritten_id=5))[0]
    assert sent == writer("offer_id", 5, age_s=0.0)[1]
    assert sent.is_writing(STEP)
    assert not sent.is_writing(blend(id=6))


@pytest.mark.parametrize(("earlier", "age_s"), [(("offer_id", 0), 1.0), (("release_id", 5), 0.0)])
def test_a_recall_is_timed_from_when_it_was_first_sent(earlier, age_s):
    assert due(Phase.RECALLED, channel(STEP), writer(*earlier))[0] == writer("offer_id", 0, age_s)[1]


def test_a_release_goes_out_before_other_writes():
    step = blend(Phase.RELEASED, channel=2)
    _, sent = writes.due(transaction(step), image(channel(offer_id=4)), Writers(), [step])
    assert sent == [writes.Write({"Edge.Line[2].ReleaseId": 5}, True), writes.Write(CLEAR, False)]


def test_a_fill_is_written_as_the_numbers_of_its_silo_and_material():
    check = 6 + 3 + 2 * 2 + 3 * 400_000 - 1_000_003
    assert payload(PLANT, fill(material="lime", kg=400_000)) == (check, 3, 2, 400_000)


@pytest.mark.parametrize(
    ("shown", "before", "expected"),
    [
        (image(channel(STEP)), writer("offer_id", 5, misses=1), writer()),
        (image(), writer("offer_id", 0, misses=1), writer(misses=1)),
        (image(channel(STEP)), writer("payload", channel(STEP).payload, misses=1), writer(misses=1)),
        (image(), writer("offer_id", 5, 3.7), writer("offer_id", 5, 3.7)),
        (image(channels={}), writer("offer_id", 0), writer("offer_id", 0)),
        (image(), writer("offer_id", 5, 3.9), writer(misses=1, missed_tick=NOW.tick)),
        (image(), writer("offer_id", 5, 3.9, misses=2), writer(misses=2, missed_tick=NOW.tick)),
    ],
)
def test_a_write_is_ticked_off_when_it_shows_or_is_overdue(shown, before, expected):
    assert writes.confirm(transaction(), shown, before) == expected


@pytest.mark.parametrize(("misses", "age_s", "fault"), [(1, 0, False), (2, 89, True), (2, 90, False)])
def test_two_writes_in_a_row_that_never_show_are_a_fault_for_a_while(misses, age_s, fault):
    assert bool(writer(misses=misses, missed_tick=NOW.tick - age_s).fault(NOW.tick)) is fault


@pytest.mark.parametrize(
    ("phase", "plc", "expected"),
    [
        (Phase.ACKNOWLEDGED, channel(STEP), []),
        (Phase.ACKNOWLEDGED, channel(STEP, release_id=5), [CLEAR]),
        (Phase.RELEASED, channel(STEP), [CLEAR]),
    ],
)
def test_without_a_journal_only_what_may_start_is_recalled(phase, plc, expected):
    assert [write.values for write in writes.recalls(transaction(blend(phase)), image(plc))] == expected


def test_a_payload_is_no_release_and_a_first_write_has_no_miss_behind_it():
    writers, (write,) = writes.due(transaction(STEP), image(), writer(unwritten_id=5), [])
    assert (write.releases, writers[1].misses) == (False, 0)


@pytest.mark.parametrize(
    ("phase", "recalled"), [(Phase.RELEASED, True), (Phase.RECALLED, True), (Phase.ACKNOWLEDGED, False)]
)
def test_only_a_release_is_recalled_from_a_stopped_plc(phase, recalled):
    tx = transaction(blend(phase))
    assert [write.values for write in writes.recalls_from_a_stopped_plc(tx)] == [CLEAR] * recalled
    assert tx.steps[5].phase is (Phase.RECALLED if recalled else phase)
