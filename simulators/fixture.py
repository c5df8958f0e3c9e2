"""A pytest plug-in. Load it with `pytest_plugins = ["simulators.fixture"]`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import pytest

from simulators.background import BackgroundSimulator


@pytest.fixture
def simulate() -> Iterator[Callable[..., BackgroundSimulator]]:
    """`simulate(scenario, **options)` serves a plant on free ports until the test ends."""
    with ExitStack() as stack:
        yield lambda scenario, **options: stack.enter_context(BackgroundSimulator(scenario, **options))
