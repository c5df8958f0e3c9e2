"""`furnace-edge units`: the systemd units that come with the product."""

from __future__ import annotations

import sys
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from edge.files.document import replace_file
from edge.files.problems import InputError, Problem
from edge.files.shipped import shipped

app = typer.Typer()

_DEFAULT_COMMAND = "/opt/furnace-edge/bin/furnace-edge"
_HIDDEN_BY_SANDBOX = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")


@app.command()
def units(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Such as /etc/systemd/system.")],
    force: Annotated[bool, typer.Option("--force", help="Replace units that differ.")] = False,
) -> None:
    """Write the systemd units of the controller and the simulator, set to run this installation."""
    command = Path(sysconfig.get_path("scripts")) / "furnace-edge"
    word = str(command).replace("%", "%%")
    word = f'"{word}"' if " " in word else word
    contents = {
        folder / unit.name: unit.read_text("utf-8").replace(_DEFAULT_COMMAND, word).encode()
        for unit in sorted(shipped("systemd").glob("*.service"))
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
        differing = [
            path for path, content in contents.items() if path.exists() and path.read_bytes() != content
        ]
    except OSError as error:
        raise InputError.at(error.filename, f"cannot be used: {error.strerror}") from None
    if differing and not force:
        cause = "differs from the shipped unit; move your changes to a drop-in, then use --force"
        raise InputError(Problem(str(path), cause) for path in differing)
    for path, content in contents.items():
        replace_file(path, content)
        print(path)
    for path in (command, Path(sys.executable).resolve()):
        if any(map(path.is_relative_to, _HIDDEN_BY_SANDBOX)):
            print(
                f"The units' sandbox hides {path}. Install under /opt, with the system's Python.",
                file=sys.stderr,
            )
