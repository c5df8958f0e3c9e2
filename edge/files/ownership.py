"""Who owns a file that a command has made."""

from __future__ import annotations

import os
from pathlib import Path


def give_to_folder_owner(path: Path) -> None:
    """After a command was run with `sudo`, the service's own user must still be able to use the file."""
    if os.geteuid() == 0:
        folder = path.parent.stat()
        os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)
