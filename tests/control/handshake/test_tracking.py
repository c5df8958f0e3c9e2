"""Answers from the plant's HMI, and ids that the journal does not know."""

from dataclasses import replace

import pytest

from edge.control.handshake.acknowledgement import acknowledge, has_expired
from edge.control.handshake.tracking import track
from edge.control.handshake.writes import Writers
from edge.control.records.orders import Hold
from edge.control.records.steps import Ack, Phase
from tests.control.parts import (
    NEW,
    NOW,
    NOW_MIN,
    SETTINGS,
    SETTLED,
    after,
    ago,
    blend,
    channel,
    entry_after,
    fill,
    image,
    last_text,
    logged,
    monitor,
    transaction,
)

STEP = blend(offered=ago(10))


def tracked(tx, shown, unanswered=None, **groups):
    return track(tx, monitor(shown, **groups), shown, Writers(), unanswered or {})


@pytest.mark.parametrize(
    ("step", "unanswered", "pressed"),
    [
        (STEP, {}, ago(10)),
        (blend(offered=ago(9000)), {5: ago(3600)}, ago(3600)),
        (blend(offered=ago(9000)), {5: ago(3601)}, None),
        (blend(offered=None), {}, None),
    ],
)
def test_a_press_counts_from_when_the_offer_was_last_seen_unanswered(step, unanswered, pressed):
    tx = transaction(step)
    tracked(tx, image(channel(step, ack_id=5)), unanswered)
    step = after(tx, step)
    assert step.phase is (Phase.ACKNOWLEDGED if pressed else Phase.WITHDRAWN)
    assert (step.ack and step.ack.pressed) == pressed


def test_an_old_ack_id_does_not_undo_an_acknowledgement_from_the_web():
    tx = transaction(blend(Phase.ACKNOWLEDGED, offered=ago(9000)))
    tracked(tx, image(channel(STEP, ack_id=5)))
    assert not tx.changes()


@pytest.mark.parametrize("signals", [{}, {"ack_id": 5}, {"reject_id": 5}])
def test_one_image_of_the_answers_says_nothing(signals):
    tx = transaction(STEP)
    assert tracked(tx, image(channel(STEP, **signals)), {4: NOW, 5: ago(5)}, answers=NEW) == {5: ago(5)}
    assert not tx.changes()


def test_an_offer_is_noted_as_unanswered():
    tx = transaction(STEP)
    assert tracked(tx, image(channel(STEP, ack_id=4))) == {5: NOW}
    assert not tx.changes()


def test_a_rejection_on_the_plants_hmi_beats_an_acknowledgement():
    tx = transaction(STEP)
    tracked(tx, image(channel(STEP, ack_id=5, reject_id=5)))
    assert after(tx, STEP).phase is Phase.REJECTED


@pytest.mark.parametrize(("age_s", "expired"), [(-60, True), (-59, False), (3600, False), (3601, True)])
def test_an_acknowledgement_with_no_time_of_the_press_expires_by_the_wall_clock(age_s, expired):
    assert has_expired(transaction(), Ack("ana", NOW_MIN, NOW.wall_s - age_s)) is expired


def test_an_acknowledgement_expires_from_its_press():
    assert has_expired(transaction(), Ack("ana", NOW_MIN, NOW.wall_s, pressed=ago(3601)))


@pytest.mark.parametrize(("approval", "text"), [(None, ": acknowledged"), (3, ": covered by approval 3")])
def test_the_journal_says_what_acknowledged_a_step(approval, text):
    tx = transaction(STEP)
    assert acknowledge(tx, STEP, "ana", approval).ack.pressed == NOW
    assert text in last_text(tx)


@pytest.mark.parametrize(
    ("signals", "groups", "last_id", "doubt"),
    [
        ({"offer_id": 9}, {}, 9, False),
        ({"offer_id": 10, "release_id": 9}, {}, 1010, False),
        ({"release_id": 10}, {}, 1010, True),
        ({"started_id": 10}, {}, 1010, True),
        ({"release_id": 10}, {"offer": NEW}, 9, False),
        ({"started_id": 10}, {"ids": NEW}, 9, False),
    ],
)
def test_ids_that_the_journal_never_gave_out_are_skipped(signals, groups, last_id, doubt):
    tx = transaction()
    tracked(tx, image(channel(**signals)), **groups)
    assert (tx.retained.last_id, bool(tx.retained.doubt)) == (last_id, doubt)


def test_an_unknown_blend_is_journalled_once_and_puts_the_book_in_doubt():
    tx, shown = transaction(settled={2: 3}), image(channel(started_id=4, done_id=4, kg=(700, 0, 0)))
    tracked(tx, shown, ids=SETTLED)
    assert not tx.changes()
    tracked(tx, shown)
    tracked(tx, shown)
    assert (logged(tx), tx.retained.settled) == (["unknown_step", "doubt"], {1: 4, 2: 3})
    assert tx.changes().events[0].text.endswith("done; S1 700 kg")


@pytest.mark.parametrize(("kg", "text"), [(700, "done; the silo 700 kg"), (0, "done; nothing")])
def test_an_unknown_fill_is_journalled_and_leaves_the_book_alone(kg, text):
    tx = transaction()
    tracked(tx, image(tripper=channel(started_id=4, done_id=4, kg=(kg,))))
    assert logged(tx) == ["unknown_step"]
    assert last_text(tx).endswith(text)


def test_shadow_mode_takes_no_notice_of_another_controllers_ids():
    tx = transaction(settings=replace(SETTINGS, mode="shadow"))
    tracked(tx, image(channel(started_id=40, done_id=40)))
    assert not tx.changes()


@pytest.mark.parametrize(
    ("step", "signals", "phase"),
    [
        (STEP, {"offer_id": 0}, Phase.WITHDRAWN),
        (STEP, {"release_id": 5}, Phase.RECALLED),
        (blend(Phase.RELEASED), {"started_id": 5}, Phase.RUNNING),
        (blend(Phase.RECALLED), {"offer_id": 0}, Phase.WITHDRAWN),
        (blend(Phase.RUNNING), {}, Phase.LOST),
    ],
)
def test_a_step_follows_the_ids_of_its_own_channel(step, signals, phase):
    tx = transaction(step)
    tracked(tx, image(channel(step, **signals)))
    assert after(tx, step).phase is phase
    assert entry_after(tx).hold is (Hold.UNKNOWN if phase is Phase.LOST else None)


@pytest.mark.parametrize(
    ("phase", "signals", "remote", "may_repeat"),
    [
        (Phase.RELEASED, {}, False, True),
        (Phase.RECALLED, {}, False, True),
        (Phase.RUNNING, {}, False, True),
        (Phase.ACKNOWLEDGED, {}, False, False),
        (Phase.RUNNING, {}, True, False),
        (Phase.RUNNING, {"started_id": 5}, False, False),
        (Phase.RUNNING, {"offer_id": 0}, False, False),
    ],
)
def test_one_image_of_a_restart_that_kept_the_offer_marks_its_step(phase, signals, remote, may_repeat):
    tx = transaction(step := blend(phase))
    shown = image(channel(step, **{"started_id": 0, **signals}), remote=remote)
    tracked(tx, shown, ids=NEW)
    assert after(tx, step).may_repeat == may_repeat
    again = transaction(after(tx, step))
    tracked(again, shown, ids=NEW)
    assert not again.changes().steps


@pytest.mark.parametrize("settling", [False, True])
def test_only_a_fill_waits_for_its_silo_to_settle_before_it_ends(settling):
    steps = blend(Phase.RUNNING), fill(Phase.RUNNING)
    tx, silos = transaction(*steps), {name: {"settling": settling} for name in ("S1", "S3")}
    tracked(tx, image(channel(done_id=5, kg=(6000, 4000, 0)), channel(done_id=6, kg=(10_000,)), silos))
    assert [after(tx, step).phase for step in steps] == [
        Phase.DONE,
        Phase.RUNNING if settling else Phase.DONE,
    ]


@pytest.mark.parametrize(
    ("last_id", "shown", "events"),
    [
        (0, image(channel(STEP, offer_id=0)), ["unknown_offer"]),
        (0, image(), []),
        (9, image(channel(STEP, offer_id=0)), []),
        (0, image(channel(STEP, offer_id=0), faults=("the tripper cannot be read",)), []),
        (0, image(channel(STEP, offer_id=0), channel(release_id=7, kg=(0,))), ["doubt"]),
    ],
)
def test_the_values_of_an_old_offer_tell_a_new_journal_that_there_was_another(last_id, shown, events):
    tx = transaction(last_id=last_id)
    tracked(tx, shown)
    assert logged(tx) == events


@pytest.mark.parametrize(
    ("shown", "groups", "last_id"),
    [
        (image(), {}, 1009),
        (image(channel(release_id=1009)), {}, 3009),
        (image(), {"ids": NEW}, 9),
        (image(), {"offer": NEW}, 9),
        (image(faults=("the tripper cannot be read",)), {}, 9),
    ],
)
def test_the_ids_of_a_restored_journal_leap_once_those_of_the_plc_are_known(shown, groups, last_id):
    tx = transaction(from_backup=True)
    tracked(tx, shown, **groups)
    assert (tx.retained.last_id, tx.retained.from_backup) == (last_id, last_id == 9)


@pytest.mark.parametrize(
    ("phase", "signals", "becomes"),
    [
        (Phase.ACKNOWLEDGED, {}, Phase.WITHDRAWN),
        (Phase.RELEASED, {}, Phase.RECALLED),
        (Phase.OFFERED, {"release_id": 5, "started_id": 5}, Phase.RUNNING),
    ],
)
def test_the_steps_of_a_restored_journal_are_taken_back_unless_they_have_started(phase, signals, becomes):
    tx = transaction(step := blend(phase), from_backup=True)
    tracked(tx, image(channel(step, **signals)))
    assert after(tx, step).phase is becomes


@pytest.mark.parametrize(("mode", "tripper"), [("shadow", SETTLED), ("each", NEW)])
def test_a_restored_journal_waits_for_every_channel_and_for_the_end_of_shadow_mode(mode, tripper):
    tx, seen = transaction(from_backup=True, settings=replace(SETTINGS, mode=mode)), monitor(shown := image())
    seen = replace(seen, channels={**seen.channels, 0: replace(seen.channels[0], ids=tripper)})
    track(tx, seen, shown, Writers(), {})
    assert not tx.changes()
