"""The system status lists (SZL) by which tools identify a CPU."""

from __future__ import annotations

import struct

_MODULE, _COMPONENTS, _MODE = 0x0011, 0x001C, 0x0424
_RUN, _STOP = 0x08, 0x04
_NAME = b"furnace-edge"


def status_list(list_id: int, index: int, stopped: bool) -> bytes | None:
    """The list with its header, or None if this CPU has no such list."""
    if list_id == _MODULE:
        records = [struct.pack(">H20sH4s", n, _NAME.ljust(20), 0, b"V\1\0\0") for n in (1, 6, 7)]
    elif list_id == _COMPONENTS:
        texts = {1: _NAME, 2: b"simulator", 3: b"", 4: b"", 5: b"0", 7: b"Simulated CPU"}
        records = [struct.pack(">H32s", n, text) for n, text in texts.items()]
    elif list_id == _MODE:
        records = [struct.pack(">HBB16x", 0x4302, 0xFF, _STOP if stopped else _RUN)]
    else:
        return None
    return struct.pack(">4H", list_id, index, len(records[0]), len(records)) + b"".join(records)
