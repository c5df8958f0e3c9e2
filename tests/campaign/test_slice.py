"""A quick slice of the campaign."""

import pytest

from tests.campaign.__main__ import run_shift
from tests.campaign.safeguards import SAFEGUARDS
from tests.campaign.shift import Shift


@pytest.mark.parametrize("seed", range(40))
def test_the_invariants_hold(seed):
    _, faults, steps, violation = run_shift(seed)
    assert violation is None
    assert faults.total() > 0
    assert steps > 0


def test_a_seed_replays_exactly(tmp_path):
    histories = []
    for name in "ab":
        (tmp_path / name).mkdir()
        shift = Shift(7, tmp_path / name)
        shift.run()
        histories.append((shift.plc.ledger, shift.history.latest_events(10_000)))
    assert histories[0] == histories[1]


@pytest.mark.parametrize("safeguard", SAFEGUARDS)
def test_the_campaign_fails_without_a_safeguard(safeguard):
    violation = next(filter(None, (run_shift(seed, safeguard)[-1] for seed in range(400))), "none")
    assert violation.startswith("I")
