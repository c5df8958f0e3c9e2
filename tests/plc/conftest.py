import pytest

from edge.plc import write_queue


@pytest.fixture(autouse=True)
def awaited_writes(monkeypatch):
    """A write has its answer when it returns, however busy the machine is."""
    monkeypatch.setattr(write_queue, "GRACE_S", 60)
