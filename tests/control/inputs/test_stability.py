import pytest

from edge.control.inputs.stability import ChannelStability, Stability
from tests.control.parts import CERTAIN, SETTINGS, SETTLED, channel, stable


def verdicts(stability):
    return [name for name in ("repeated", "settled", "certain") if getattr(stability, name)]


@pytest.mark.parametrize(
    ("beats", "seconds", "expected"),
    [
        ([], 9.0, []),
        ([False] * 9, 9.0, ["repeated"]),
        ([True], 9.0, ["repeated"]),
        ([True, False, True], 0.8, ["repeated", "settled"]),
        ([True] * 3, 0.8, ["repeated", "settled", "certain"]),
        ([True] * 9, 0.79, ["repeated"]),
    ],
)
def test_a_value_settles_on_both_heartbeats_and_time(beats, seconds, expected):
    stability = CERTAIN.next(SETTINGS, False, True, 0.5)
    for beat in beats:
        stability = stability.next(SETTINGS, True, beat, 0.5 + seconds)
    assert verdicts(stability) == expected


def test_one_heartbeat_after_a_first_image_settles_nothing():
    assert verdicts(Stability(0.0).next(SETTINGS, True, True, 9.0)) == ["repeated"]


@pytest.mark.parametrize(
    ("change", "groups"),
    [
        ({"started_id": 1}, ["ids"]),
        ({"done_id": 1}, ["ids"]),
        ({"result": 1}, ["outcome"]),
        ({"kg": (0, 21, 0)}, ["outcome"]),
        ({"kg": (0, -21, 0)}, ["outcome"]),
        ({"kg": (20, -20, 0)}, []),
        ({"offer_id": 1}, ["offer"]),
        ({"payload": (1,)}, ["offer"]),
        ({"release_id": 1}, ["offer"]),
        ({"ack_id": 1}, ["answers"]),
        ({"reject_id": 1}, ["answers"]),
    ],
)
def test_a_change_unsettles_only_its_own_group(change, groups):
    now = stable().next(SETTINGS, channel(), channel(**change), True, 9.0)
    assert [name for name in ChannelStability.__slots__ if not getattr(now, name).repeated] == groups


def test_one_group_settles_on_while_the_others_are_certain():
    assert stable(ids=SETTLED).next(SETTINGS, channel(), channel(), True, 9.0) == stable()
