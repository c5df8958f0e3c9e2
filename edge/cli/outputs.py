"""The files that a long command will write."""

from __future__ import annotations

import os
from pathlib import Path

from edge.files.problems import InputError


def refuse_bad_targets(inputs: list[Path], outputs: list[Path]) -> None:
    """Check the output paths before the work, so that a bad path does not waste its time."""
    taken = [os.path.realpath(path) for path in inputs]
    for path in outputs:
        if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112 - never raises
            raise InputError.at(path, "cannot be written: it is a folder, or its folder does not exist")
        if os.path.realpath(path) in taken:
            raise InputError.at(path, "is named twice in this command; write to another file")
        taken.append(os.path.realpath(path))
