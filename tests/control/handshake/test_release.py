"""Each condition of a release, by itself."""

from dataclasses import replace

import pytest

from edge.control.handshake import release
from edge.control.handshake.writes import ChannelWriter, SentWrite, Writers
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.records.steps import Phase
from tests.control.parts import (
    NEW,
    NOW,
    NOW_MIN,
    ORE,
    REPEATED,
    blend,
    channel,
    fill,
    image,
    line_stop,
    monitor,
    order,
    transaction,
)

STEP = blend(Phase.ACKNOWLEDGED)


def writing(age_s=0.0):
    return Writers({1: ChannelWriter(sent=SentWrite("offer_id", 5, NOW.tick - age_s))})


def released(step=STEP, signals=None, writers=None, **seen):
    shown = image(channel(step, **signals or {}))
    tx = transaction(step, settled={1: 3})
    return release.release(tx, monitor(shown, **seen), shown, writers or Writers())


def test_a_release_notes_the_ids_and_the_stock_that_it_found():
    (step,) = released(replace(STEP, stock={"S1": None}), {"started_id": 3, "done_id": 3})
    assert (step.phase, step.after_id, step.stock) == (Phase.RELEASED, 3, {"S1": ORE})


def test_nothing_is_released_from_a_backup():
    shown = image(channel(STEP))
    assert release.release(transaction(STEP, from_backup=True), monitor(shown), shown, Writers()) == []


def test_a_release_that_got_lost_is_sent_again_as_it_was():
    step = blend(Phase.RELEASED)
    assert released(step) == [step]


@pytest.mark.parametrize(
    "doubt",
    [
        {"fresh": False},
        {"follows": False},
        {"remote": REPEATED},
        {"offer": NEW},
        {"ids": NEW},
        {"writers": writing()},
        {"step": blend(Phase.OFFERED)},
        {"step": blend(Phase.RECALLED)},
        {"signals": {"offer_id": 0}},
        {"signals": {"payload": ()}},
        {"signals": {"release_id": 5}},
        {"signals": {"reject_id": 5}},
        {"signals": {"done_id": 5}},
        {"signals": {"started_id": 5}},
        {"signals": {"ready": False}},
    ],
    ids=str,
)
def test_one_doubt_is_enough_to_release_nothing(doubt):
    assert released(**doubt) == []


@pytest.mark.parametrize(
    ("shown", "reason"),
    [
        (image(), ""),
        (image(faults=("bad",)), "The handshake's signals cannot be trusted"),
        (image(remote=False), "Remote is off: set it on the plant's HMI"),
        (image(tripper=channel(started_id=8)), "Tripper is running step 8, which is not in the journal"),
        (image(tripper=channel(offer_id=8)), "Waits for offer 8 to be cleared from the PLC"),
        (image(tripper=channel(offer_id=3, started_id=3, done_id=3)), ""),
        (image(tripper=channel(started_id=8, done_id=8)), "Waits for the outcome of step 8"),
        (image(channel(done_id=5)), ""),
        (image(silos={"S3": {"unexplained": True}}), "Waits for the signals of S3 to settle"),
        (image(silos={"S1": {"settling": True}}), "Waits for the signals of S1 to settle"),
        (image(silos={"S3": {"settling": True}}), ""),
        (image(silos={"S1": {"available": False}}), "S1 is not available in the PLC"),
        (image(channel(ready=False)), "Line 1 is not ready"),
    ],
)
def test_an_acknowledged_step_says_what_it_waits_for(shown, reason):
    assert release.blockers(transaction(STEP, fill(), settled={0: 3}), shown) == {1: reason}


@pytest.mark.parametrize(("minutes", "reason"), [(0, ""), (1, "Its order is not released before 08:01")])
def test_an_order_is_not_started_before_its_release_time(minutes, reason):
    step = blend(Phase.ACKNOWLEDGED, of=order(release_min=NOW_MIN + minutes))
    assert release.blockers(transaction(step, fill(Phase.ACKNOWLEDGED)), image()) == {1: reason, 0: ""}


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (blend(Phase.RUNNING, id=4, kg={"S3": 1}), "Waits for step 4 to finish"),
        (blend(id=4, channel=2), "Waits for step 4, which uses S1"),
        (fill(Phase.RUNNING, silo="S2"), "Waits for step 6, which uses S2"),
        (fill(silo="S2"), ""),
        (fill(Phase.RUNNING, id=4), ""),
    ],
)
def test_steps_on_one_channel_or_silo_run_in_the_order_of_their_ids(other, reason):
    assert release.blockers(transaction(STEP, other), image()) == {1: reason}


@pytest.mark.parametrize(
    ("phase", "signals", "offer", "writers", "expected"),
    [
        (Phase.RELEASED, {}, NEW, Writers(), set()),
        (Phase.RELEASED, {}, NEW, writing(), {5}),
        (Phase.ACKNOWLEDGED, {}, NEW, writing(), set()),
        (Phase.RELEASED, {"started_id": 5}, NEW, Writers(), {5}),
        (Phase.RELEASED, {"done_id": 5}, NEW, Writers(), {5}),
        (Phase.RELEASED, {"release_id": 5}, REPEATED, Writers(), {5}),
        (Phase.RELEASED, {"release_id": 5}, None, Writers(), set()),
    ],
)
def test_a_step_may_be_starting_until_its_release_has_settled(phase, signals, offer, writers, expected):
    shown, tx = image(channel(STEP, **signals)), transaction(blend(phase))
    seen = monitor(shown, **{"offer": offer} if offer else {})
    assert release.starting(tx, seen, shown, writers) == expected
    assert release.starting(tx, seen, image(channels={}), writers) == set()


@pytest.mark.parametrize(
    ("plc", "groups", "writers", "expected"),
    [
        (channel(STEP, ack_id=5), {}, Writers(), False),
        (channel(STEP, ack_id=5), {"answers": NEW}, Writers(), True),
        (channel(STEP), {"offer": NEW}, Writers(), True),
        (channel(), {"answers": NEW, "offer": NEW}, Writers(), False),
        (channel(), {}, writing(0.2), True),
        (channel(), {}, writing(0.25), False),
    ],
)
def test_the_next_scan_comes_early_only_to_confirm_something(plc, groups, writers, expected):
    assert release.is_imminent(transaction(STEP), monitor(image(plc), **groups), writers) is expected
    assert not release.is_imminent(transaction(STEP), PlcMonitor(), writers)


def test_a_step_waits_for_the_end_of_a_stop():
    reasons = release.blockers(transaction(STEP, bookings=line_stop(0, 10)), image())
    assert reasons == {1: "It waits for the stop of Line 1, from 08:00 to 08:10"}
