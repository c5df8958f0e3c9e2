import socket
import uuid

import pytest

from edge.service import notify


@pytest.fixture(params=["path", "abstract"])
def systemd(request, tmp_path_factory, monkeypatch):
    name = str(tmp_path_factory.mktemp("n") / "s") if request.param == "path" else f"@{uuid.uuid4()}"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(10)
        yield listener


def test_each_message_arrives_as_one_datagram(systemd):
    notify.ready("Mode each")
    notify.watchdog()
    notify.stopping()
    assert [systemd.recv(999) for _ in range(3)] == [
        b"READY=1\nSTATUS=Mode each",
        b"WATCHDOG=1",
        b"STOPPING=1\nSTATUS=Stopped on request",
    ]


def test_a_status_cannot_carry_a_second_assignment(systemd):
    notify.status("P1\nSTOPPING=1\udc80")
    assert systemd.recv(999) == b"STATUS=P1 STOPPING=1 "


def test_a_full_queue_does_not_block(systemd):
    for _ in range(2000):
        notify.watchdog()
    assert systemd.recv(999) == b"WATCHDOG=1"


@pytest.mark.parametrize("name", ["", "/no/such/socket", "/" + "x" * 300, "relative"])
def test_without_a_listener_nothing_happens(name, monkeypatch, capfd):
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    notify.ready()
    assert capfd.readouterr() == ("", "")
