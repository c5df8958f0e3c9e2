import pytest

from tests.exploration.repairs import without
from tests.exploration.search import Bound, Search


def test_no_single_fault_breaks_an_invariant_or_leaves_no_way_out():
    search = Search(Bound(1)).run()
    assert (search.violation, search.trace) == (None, [])
    assert search.counts[1] > 5000


@pytest.mark.parametrize(
    ("repair", "violation", "fault"),
    [
        ("first-step-proof", "I4: step 1 has run, and the journal has it as withdrawn", "resets StartedId"),
        ("end-of-a-recall", "I5, I7", "FAULT"),
    ],
)
def test_the_exploration_finds_what_a_repair_prevents(repair, violation, fault):
    with without(repair):
        search = Search(Bound(1)).run()
    assert search.violation.startswith(violation)
    assert fault in "\n".join(search.trace)
