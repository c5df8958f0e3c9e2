"""The systemd units, and the two programs as systemd would run them."""

import ctypes.util
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest

from edge.cli.site_dir import write_sites
from edge.files.shipped import shipped
from edge.journal.history import History
from tests.files.orders.tables import SCENARIO, START, one
from tests.service.sandbox import settings
from tests.support import COMMAND, DATA, free_port, furnace_edge, wait_for

CONTROLLER, SIMULATOR = UNITS = [shipped("systemd") / f"furnace-edge{n}.service" for n in ("", "-simulator")]
ROOT = Path(__file__).parents[2]

needs_systemd = pytest.mark.skipif(
    not (shutil.which("systemd-analyze") and ctypes.util.find_library("seccomp")),
    reason="needs systemd-analyze and libseccomp (Debian: apt-get install systemd)",
)


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def confined(unit):
    return [sys.executable, "-m", "tests.service.sandbox", str(unit)]


@contextmanager
def service(command):
    """A process that has said it is ready, and a function that waits for a message from it."""
    name = f"@{uuid.uuid4()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.setblocking(False)
        environment = os.environ | {"NOTIFY_SOCKET": name}

        def messages():
            while True:
                try:
                    yield from listener.recv(4096).decode().splitlines()
                except BlockingIOError:
                    return

        def heard(message):
            def arrived():
                ended = process.poll() is not None
                found = message in messages()
                assert found or not ended, f"it exited with {process.returncode} before {message}"
                return found

            return wait_for(arrived, 120)

        with subprocess.Popen(list(map(str, command)), env=environment, cwd=ROOT) as process:
            try:
                heard("READY=1")
                yield process, heard
            finally:
                process.kill()


@needs_systemd
def test_the_units_as_handed_out_verify_without_a_word(tmp_path):
    written = furnace_edge("units", tmp_path).stdout.split()
    assert sorted(Path(path).name for path in written) == sorted(unit.name for unit in UNITS)
    assert analyze("verify", *written) == (0, "")


@needs_systemd
@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.stem)
def test_exposure_is_at_most_two(unit):
    _, told = analyze("security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level for \S+: (\d+\.\d)", told)[1]) <= 2.0


def test_a_changed_unit_is_replaced_only_by_force(tmp_path):
    unit = tmp_path / CONTROLLER.name
    unit.write_text("# mine")
    done = furnace_edge("units", tmp_path)
    assert (done.returncode, list(tmp_path.iterdir()), unit.read_text()) == (2, [unit], "# mine")
    assert furnace_edge("units", tmp_path, "--force").returncode == 0
    assert settings(unit, "Type") == ["notify"]


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.stem)
def test_bad_input_ends_with_the_status_that_is_not_restarted(unit, tmp_path):
    _, command, _, *options = shlex.split(settings(unit, "ExecStart")[0])
    done = furnace_edge(command, tmp_path / "missing", *options[:-1], *[tmp_path] * bool(options))
    assert "missing: cannot be read" in done.stderr
    assert str(done.returncode) in settings(unit, "RestartPreventExitStatus")[0].split()


def test_the_controller_is_ready_and_feeds_the_watchdog_while_the_plc_is_down(tmp_path):
    write_sites(
        tmp_path, SCENARIO, start=START, opcua_port=free_port(), s7_port=free_port(), speed=1, exact=True
    )
    with service([*COMMAND, "run", tmp_path / "opcua.toml"]) as (process, heard):
        heard("WATCHDOG=1")
        heard("WATCHDOG=1")
        process.send_signal(signal.SIGTERM)
        heard("STOPPING=1")
        assert process.wait(60) == 0


@needs_systemd
@pytest.mark.parametrize(
    "forbidden",
    [
        "mmap.mmap(-1, 4096, prot=7)",
        "os.sched_setaffinity(0, os.sched_getaffinity(0))",
        "socket.socket(16, 3)",
    ],
)
def test_the_stand_in_sandbox_forbids_what_the_unit_does(forbidden):
    command = [*confined(CONTROLLER), sys.executable, "-c", f"import mmap, os, socket; {forbidden}"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert re.search(r"\[Errno (1|97)\]", done.stderr)


@needs_systemd
@pytest.mark.slow
def test_a_plant_runs_under_both_units_seccomp_rules(tmp_path):
    """Encrypted OPC UA, OR-Tools in the worker process, SQLite, the watched folder and argon2."""
    record, site, port = tmp_path / "record.json", tmp_path / "opcua.toml", free_port()
    simulate = ["simulate", DATA / "study-example.json", "--opcua-port", 0, "--secure", "--speed", 3000]
    simulate += ["--exact", "--auto-ack", "--record", record, "--site-dir", tmp_path]
    with ExitStack() as stack:
        _, heard = stack.enter_context(service([*confined(SIMULATOR), *COMMAND, *simulate]))
        heard("WATCHDOG=1")
        site.write_text(site.read_text().replace("[orders]", "[orders]\nsettle_s = 0.05"))
        (tmp_path / "inbox" / "more.csv").write_text(one(order="P005"))
        stack.enter_context(service([*confined(CONTROLLER), *COMMAND, "run", site, "--hmi-port", port]))
        furnace_edge("users", "add", site, "ana", "--role", "viewer", input="long enough\n", check=True)
        login = {"name": "ana", "password": "long enough"}
        assert httpx.post(f"http://127.0.0.1:{port}/login", data=login, timeout=60, trust_env=False).cookies
        wait_for(lambda: len(History(tmp_path / "state").latest_closed(9)) == 5, 120)
        wait_for(lambda: len(json.loads(record.read_text())["blends"]) == 5)
