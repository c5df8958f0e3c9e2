"""A quick slice of the campaign."""

import pytest

from tests.campaign import tally
from tests.campaign.__main__ import run_shift
from tests.campaign.safeguards import SAFEGUARDS
from tests.campaign.shift import Shift


def test_the_invariants_hold():
    total = tally.Tally()
    for seed in range(16):
        total.add(run_shift(seed))
    assert total.violations == []
    assert total.injected.total() > total.effective.total() > 3 * 16
    assert total.totals["steps"] > 3 * 16
    assert "no invariant was violated" in total.tables()


def test_a_seed_replays_exactly(tmp_path):
    histories = []
    for name in "ab":
        (tmp_path / name).mkdir()
        shift = Shift(7, tmp_path / name)
        shift.run()
        histories.append((shift.plc.ledger, shift.history.latest_events(10_000)))
    assert histories[0] == histories[1]


@pytest.mark.parametrize("name", SAFEGUARDS)
@pytest.mark.slow
def test_the_campaign_fails_without_a_safeguard(name):
    shifts = (run_shift(seed, name, SAFEGUARDS[name].focus) for seed in range(100))
    _, violation = next((found.violations[0] for found in shifts if found.violations), (None, "none"))
    assert violation.startswith("I")


def test_saved_ranges_add_up_and_a_seed_counts_once(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    for path, seed in [(one, 1), (one, 2), (other, 2), (other, 3)]:
        tally.save(path, tally.Tally([seed], {"steps": seed}, violations=[(seed, "I2: twice")] * (seed == 3)))
    other.write_text(other.read_text() + '{"format": 1, "see')
    total = tally.load([one, other, tmp_path / "none yet"])
    assert (total.seeds, total.totals["steps"], total.broken()) == ([1, 2, 3], 6, {"I2": 1})
    assert other.read_text().endswith("}\n")
