"""What the PLC's ids say about a step, and how long they must have stood."""

import pytest

from edge.control.handshake.payload import payload
from edge.control.handshake.table import Trigger, detect, move
from edge.control.records.steps import Phase
from tests.control.parts import NEW, PLANT, REPEATED, SETTLED, blend, channel, stable, transaction

OFFERED, ACKNOWLEDGED, RELEASED, RECALLED, RUNNING = list(Phase)[:5]
GONE = {"offer_id": 0}


def detected(phase, signals, groups=None, after_id=0, being_written=False):
    step = blend(phase, after_id=after_id)
    plc = channel(step, **{"started_id": after_id, "done_id": after_id, **signals})
    return detect(step, payload(PLANT, step), plc, stable(**groups or {}), being_written)


@pytest.mark.parametrize(
    ("phase", "signals", "trigger", "needs"),
    [
        (RELEASED, {"started_id": 5}, Trigger.STARTED, {"ids": (NEW, REPEATED)}),
        (RELEASED, {"done_id": 5}, Trigger.STARTED, {"ids": (NEW, REPEATED)}),
        (RELEASED, {"started_id": 4, "done_id": 5, "result": 3}, Trigger.STARTED, {"ids": (NEW, REPEATED)}),
        (RELEASED, {"started_id": 6, "done_id": 5}, Trigger.STARTED, {"ids": (NEW, REPEATED)}),
        (RELEASED, {"started_id": 1, "done_id": 5}, Trigger.FORGOTTEN, {"ids": (SETTLED, None)}),
        (RECALLED, {"started_id": 4, "done_id": 5}, Trigger.FORGOTTEN, {"outcome": (REPEATED, SETTLED)}),
        (RUNNING, {"started_id": 4, "done_id": 5}, Trigger.FINISHED, {"ids": (REPEATED, SETTLED)}),
        (RUNNING, {"done_id": 5}, Trigger.FINISHED, {"ids": (REPEATED, SETTLED)}),
        (RUNNING, {"done_id": 5}, Trigger.FINISHED, {"outcome": (REPEATED, SETTLED)}),
        (RUNNING, {}, Trigger.FORGOTTEN, {"ids": (SETTLED, None)}),
        (OFFERED, {"started_id": 6}, Trigger.FORGOTTEN, {"ids": (SETTLED, None)}),
        (OFFERED, {"release_id": 5}, Trigger.RELEASED_ELSEWHERE, {"offer": (NEW, REPEATED)}),
        (OFFERED, {"started_id": 5, "release_id": 5}, Trigger.STARTED, {"ids": (NEW, REPEATED)}),
        (OFFERED, {"started_id": 5}, Trigger.UNFIT, {"ids": (REPEATED, SETTLED)}),
        (ACKNOWLEDGED, {"done_id": 5}, Trigger.UNFIT, {"offer": (REPEATED, SETTLED)}),
        (OFFERED, GONE, Trigger.UNFIT, {"offer": (REPEATED, SETTLED)}),
        (ACKNOWLEDGED, {"payload": ()}, Trigger.UNFIT, {"offer": (REPEATED, SETTLED)}),
        (RECALLED, GONE, Trigger.NEVER_STARTED, {"offer": (SETTLED, None)}),
        (RECALLED, GONE, Trigger.NEVER_STARTED, {"ids": (SETTLED, None)}),
    ],
)
def test_nothing_lasting_is_concluded_before_its_signals_have_stood_long_enough(
    phase, signals, trigger, needs
):
    ((group, (too_short, enough)),) = needs.items()
    assert detected(phase, signals, {group: too_short}) is None
    assert detected(phase, signals, {group: enough} if enough else {}) is trigger


@pytest.mark.parametrize(
    ("phase", "signals"), [(OFFERED, {}), (RELEASED, {}), (RECALLED, {}), (RUNNING, {"started_id": 5})]
)
def test_a_step_waits_while_the_plc_shows_nothing_new(phase, signals):
    assert detected(phase, signals) is None


def test_an_offer_that_is_still_being_written_is_not_withdrawn():
    assert detected(OFFERED, GONE, being_written=True) is None


@pytest.mark.parametrize("signals", [GONE, {"payload": ()}, {"started_id": 0}])
def test_a_release_is_recalled_at_the_first_doubt(signals):
    assert detected(RELEASED, signals, {"ids": NEW, "offer": NEW}, after_id=3) is Trigger.UNFIT


@pytest.mark.parametrize(
    ("after_id", "signals", "trigger"),
    [
        (3, {"release_id": 5, "payload": ()}, Trigger.NEVER_STARTED),
        (3, {"started_id": 0}, Trigger.FORGOTTEN),
        (0, {}, Trigger.NEVER_STARTED),
        (0, {"release_id": 5}, Trigger.FORGOTTEN),
        (0, {"payload": ()}, Trigger.FORGOTTEN),
    ],
)
def test_a_recalled_step_never_started_only_if_the_plc_has_kept_its_memory(after_id, signals, trigger):
    assert detected(RECALLED, GONE | signals, after_id=after_id) is trigger


@pytest.mark.parametrize(
    ("phase", "trigger", "becomes"),
    [
        (OFFERED, Trigger.RELEASED_ELSEWHERE, RECALLED),
        (OFFERED, Trigger.STARTED, RUNNING),
        (OFFERED, Trigger.FORGOTTEN, Phase.LOST),
        (ACKNOWLEDGED, Trigger.STARTED, RUNNING),
        (ACKNOWLEDGED, Trigger.REJECT, Phase.REJECTED),
        (RELEASED, Trigger.FORGOTTEN, Phase.LOST),
        (RECALLED, Trigger.STARTED, RUNNING),
        (RUNNING, Trigger.FORGOTTEN, Phase.LOST),
        (RELEASED, Trigger.REJECT, RELEASED),
        (RUNNING, Trigger.UNFIT, RUNNING),
    ],
)
def test_the_plc_is_believed_in_any_phase_and_a_person_only_before_the_release(phase, trigger, becomes):
    step = blend(phase)
    assert move(transaction(step), step, trigger, "").phase is becomes
