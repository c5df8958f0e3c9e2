"""What tests in every folder share."""

import asyncio
import inspect
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

DATA = Path(__file__).parent / "data"
_INSTALLED = os.environ.get("FURNACE_EDGE_COMMAND")
COMMAND = [_INSTALLED] if _INSTALLED else [sys.executable, "-m", "edge"]
"""CI names another installation's command, to try the wheel."""


def furnace_edge(*arguments, **options):
    """Run the command to its end."""
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """Poll until `condition()` is true, and return what it gave."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {_source(condition)}"
        time.sleep(0.02)
    return value


async def until(condition, seconds=60):
    """`wait_for` on an event loop. The condition may be a coroutine function."""
    deadline = time.monotonic() + seconds
    while True:
        value = condition()
        if value := await value if inspect.isawaitable(value) else value:
            return value
        assert time.monotonic() < deadline, f"still false after {seconds} s: {_source(condition)}"
        await asyncio.sleep(0.02)


def _source(condition):
    return inspect.getsource(condition).strip() if inspect.isfunction(condition) else repr(condition)
