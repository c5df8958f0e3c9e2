import json
import os
import re
import signal
import socket
import struct
import subprocess

import pytest
import snap7

from edge.files.site.site_file import load_site
from tests.support import COMMAND, DATA, furnace_edge, wait_for

SCENARIO = DATA / "study-example.json"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_it_serves_records_tells_systemd_and_stops_cleanly(tmp_path, stop):
    record = tmp_path / "site" / "record.json"
    flags = ["--s7-port", "0", "--speed", "3000", "--exact", "--auto-ack", "--site-dir", record.parent]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0simulate-{os.getpid()}")
        systemd.settimeout(60)
        with subprocess.Popen(
            [*COMMAND, "simulate", SCENARIO, *flags, "--record", record],
            env=os.environ | {"NOTIFY_SOCKET": f"@simulate-{os.getpid()}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                port = int(re.match(rb"READY=1\nSTATUS=S7 at 127.0.0.1:(\d+)", systemd.recv(999))[1])
                assert systemd.recv(999) == b"WATCHDOG=1"
                assert len(json.loads(record.read_text())["unplanned"]) == 4
                assert blend_over_s7(port) == 5
                blends = json.loads(record.read_text())["blends"]
            finally:
                process.send_signal(stop)
            out, errors = process.communicate()
    assert process.returncode == 0, errors
    assert f"S7 at 127.0.0.1:{port}" in out and "OPC UA" not in out
    assert [(blend["order"], blend["draws"]) for blend in blends] == [("P001", {"S01": 18})]
    assert load_site(record.with_name("s7.toml")).connections["plc"].port == port
    assert load_site(record.with_name("opcua.toml")).connections["plc"].url.endswith(":4840")


def blend_over_s7(port):
    """Offer 18 t from the first of seven silos, release it, and give the id that was acknowledged."""
    client = snap7.Client()
    client.connect("127.0.0.1", 0, 1, port)
    dint = lambda block, byte: int.from_bytes(client.db_read(block, byte, 4))  # noqa: E731
    client.db_write(2, 4, bytearray(struct.pack(">iBB32si24xi", 5, 32, 4, b"P001", 18_000, 18_005)))
    acknowledged = wait_for(lambda: dint(3, 2))
    client.db_write(2, 74, bytearray(acknowledged.to_bytes(4)))
    wait_for(lambda: dint(1, 212))
    client.disconnect()
    return acknowledged


def test_a_busy_port_is_a_failure_that_writes_nothing(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        done = furnace_edge("simulate", SCENARIO, "--opcua-port", port, "--record", tmp_path / "record.json")
    assert (done.returncode, done.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert done.stderr == f"cannot serve on 127.0.0.1:{port}: Address already in use; choose another port\n"


@pytest.mark.parametrize(
    ("flags", "causes"),
    [
        (["--speed", "nan", "--secure", "--host", "x"], ["--speed: must", "needs --site-dir", "IPv4"]),
        (["--record", "scenario.json"], ["would overwrite SCENARIO"]),
        (["--record", "nowhere/record.json"], ["cannot be written"]),
        (["--fault", "cpu-stpo"], ['did you mean "cpu-stop"?']),
    ],
)
def test_bad_input_exits_2_with_its_causes(tmp_path, flags, causes):
    (tmp_path / "scenario.json").write_bytes(SCENARIO.read_bytes())
    done = furnace_edge("simulate", "scenario.json", "--s7-port", 0, *flags, cwd=tmp_path, timeout=60)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert all(cause in done.stderr for cause in causes)
