"""`python -m tests.service.sandbox UNIT COMMAND...` runs a command under a unit's seccomp rules.

It applies SystemCallFilter, MemoryDenyWriteExecute and RestrictAddressFamilies through libseccomp, as
systemd.exec(5) describes them. Mounts, the user and cgroup limits need systemd itself, and are left out.
"""

import ctypes
import errno
import mmap
import os
import socket
import subprocess
import sys
from pathlib import Path

ALLOW, ERRNO = 0x7FFF0000, 0x00050000
EQUAL, MASKED_EQUAL = 4, 7


class Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("how", ctypes.c_int),
        ("a", ctypes.c_uint64),
        ("b", ctypes.c_uint64),
    )


def settings(unit, name):
    lines = Path(unit).read_text().replace("\\\n", " ").splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{name}=")]


def allowed_calls(unit):
    listing = subprocess.run(
        ["systemd-analyze", "syscall-filter"], capture_output=True, text=True, check=True
    )
    blocks = ([line.strip() for line in block.strip().splitlines()] for block in listing.stdout.split("\n\n"))
    groups = {block[0]: [line for line in block[1:] if not line.startswith("#")] for block in blocks if block}

    def calls(names):
        return {call for name in names for call in (calls(groups[name]) if name[0] == "@" else [name])}

    allowed = calls(["@default"])
    for value in settings(unit, "SystemCallFilter"):
        named = calls(value.lstrip("~").split())
        allowed = allowed - named if value.startswith("~") else allowed | named
    return allowed


def load_filter(default, action, rules):
    library = ctypes.CDLL("libseccomp.so.2")
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(ctypes.c_uint32(default)))
    for name, *comparisons in rules:
        if (number := library.seccomp_syscall_resolve_name(name.encode())) >= 0:
            array = (Comparison * len(comparisons))(*comparisons)
            assert not library.seccomp_rule_add_array(
                context, ctypes.c_uint32(action), number, len(array), array
            )
    assert not library.seccomp_load(context)


def confine(unit):
    allowed = allowed_calls(unit)
    if settings(unit, "MemoryDenyWriteExecute") == ["yes"]:
        both, run = mmap.PROT_WRITE | mmap.PROT_EXEC, mmap.PROT_EXEC
        rules = [("mmap", (2, MASKED_EQUAL, both, both))]
        rules += [(name, (2, MASKED_EQUAL, run, run)) for name in ("mprotect", "pkey_mprotect")]
        load_filter(ALLOW, ERRNO | errno.EPERM, rules)
    families = {getattr(socket, name) for name in settings(unit, "RestrictAddressFamilies")[0].split()}
    others = [("socket", (0, EQUAL, family, 0)) for family in range(64) if family not in families]
    load_filter(ALLOW, ERRNO | errno.EAFNOSUPPORT, others)
    refusal = getattr(errno, settings(unit, "SystemCallErrorNumber")[0])
    load_filter(ERRNO | refusal, ALLOW, [(name,) for name in sorted(allowed)])


if __name__ == "__main__":
    os.environ.update(value.split("=", 1) for value in settings(sys.argv[1], "Environment"))
    confine(sys.argv[1])
    os.execv(sys.argv[2], sys.argv[2:])
