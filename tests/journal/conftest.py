"""A short working life of a controller, made once and copied for each test."""

import shutil
from math import inf

import pytest

from edge.control.commands.actions import AddSamples, CancelOrder, Note
from edge.journal.archiving import archive_before
from edge.plant.samples import Sample
from tests.campaign.plants import small_plant
from tests.control.alarms.test_alarms import repair, spoil
from tests.control.conftest import Rig

SAMPLE = Sample("L1", order="P1", grades={"Fe": 62.0})
MONTHS_LATER_MIN = 90 * 1440


def new_rig(folder):
    return Rig(small_plant(orders=4), folder, exact=True, keep_filling=False)


def live_a_shift(rig):
    """P1 to P3 are made, P4 is cancelled, and there is an alarm, a sample and a note."""
    rig.ask(CancelOrder("P4", "not needed"))
    spoil(rig)
    repair(rig)
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert rig.ask(AddSamples((SAMPLE,), "the laboratory")).done
    rig.ask(Note("hand_over", "S5 reads badly"))
    return rig


@pytest.fixture(scope="package")
def _lived(tmp_path_factory):
    rig = live_a_shift(new_rig(tmp_path_factory.mktemp("lived")).start())
    rig.stop()
    return rig


@pytest.fixture
def stopped(_lived, tmp_path):
    """The state folder after that shift."""
    return shutil.copytree(_lived.folder, tmp_path / "state")


def archive(folder, before_min=None, now_min=None):
    """By default all that has happened, and as if months had passed."""
    rig = new_rig(folder)
    last_min = rig.history.latest_events(1)[0][1].at_min
    before_min, now_min = before_min or last_min + 1, now_min or last_min + MONTHS_LATER_MIN
    return archive_before(folder, rig.settings.calendar, before_min, now_min, "enid")


def contents(history):
    """All that can be read, by each way of reading, apart from the events of archiving itself."""
    steps, lines = history.steps_between(-inf, inf), history.alarms_between(-inf, inf)
    events = [(seq, e) for seq, e in history.events_from(0, 10_000) if e.kind != "archived"]
    pages, before = [], events[-1][0] + 1
    while page := history.latest_events(1 + len(events) // 5, before_seq=before):
        pages += [(seq, e) for seq, e in page if e.kind != "archived"]
        before = page[-1][0]
    assert pages == events[::-1]
    return {
        "events": events,
        "by time": [e for e in history.events_between(-inf, inf) if e.kind != "archived"],
        "of an order": history.latest_events(100, order_id="P1"),
        "steps": steps,
        "each step": [history.step(step.id) for step in steps],
        "latest steps": [history.latest_steps(2, before_id=step.id, ran_only=True) for step in steps],
        "steps of an order": history.steps_of("P1"),
        "alarms": history.alarm_records(lines),
        "notes": history.hand_over_events(-inf, inf),
        "orders": history.closed_between(-inf, inf),
        "samples": history.latest_samples(10),
    }
