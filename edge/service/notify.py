"""Messages to systemd, as sd_notify(3) describes them. Without NOTIFY_SOCKET they do nothing."""

from __future__ import annotations

import os
import socket
from contextlib import suppress


def ready(text: str = "") -> None:
    _send(f"READY=1\n{_status(text)}" if text else "READY=1")


def status(text: str) -> None:
    """The line that `systemctl status` shows."""
    _send(_status(text))


def watchdog() -> None:
    _send("WATCHDOG=1")


def stopping() -> None:
    _send(f"STOPPING=1\n{_status('Stopped on request')}")


def _status(text: str) -> str:
    # A line break would begin another assignment.
    return "STATUS=" + "".join(c if c.isprintable() else " " for c in text[:500])


def _send(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    # A message that meets a full queue is dropped: the scan must not wait for systemd.
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.sendto(message.encode(), socket.MSG_DONTWAIT, address)
