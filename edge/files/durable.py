"""Renaming a file so that a power cut does not undo it."""

from __future__ import annotations

import errno
import os
from pathlib import Path

# Some network and FUSE file systems cannot sync a folder, and a drop folder may be closed to reading.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EACCES)


def rename_durably(source: Path, target: Path) -> None:
    """A file's name is part of its folder, so syncing the file alone does not keep the new name."""
    source.replace(target)
    for folder in dict.fromkeys((target.parent, source.parent)):
        try:
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise
