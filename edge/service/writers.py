"""Asking Linux whether some program still has a file open for writing."""

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path

# These refuse a lease unless the server has delegated the file, even if nobody has it open.
_NETWORK_FILE_SYSTEMS = ("nfs", "nfs4", "cifs", "smb3")


def is_being_written(descriptor: int) -> bool:
    """False also where it cannot be known: on a network mount, or for another user's file without CAP_LEASE.

    The kernel grants a read lease only on a file that nobody has open for writing (fcntl(2), Leases).
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        # A writer that arrives during the lease raises a signal: SIGIO ends a process, SIGURG does not.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return not _on_the_network(os.fstat(descriptor).st_dev)
    except OSError:
        pass
    return False


def _on_the_network(device: int) -> bool:
    try:
        mounts = Path("/proc/self/mountinfo").read_text("utf-8", "replace").splitlines()
    except OSError:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    kinds = (line.partition(" - ")[2].split()[0] for line in mounts if line.split()[2] == number)
    return any(kind in _NETWORK_FILE_SYSTEMS for kind in kinds)
