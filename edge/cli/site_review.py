"""What `check` finds in the site file alone: placeholders, unwritable folders and a refused order file."""

from __future__ import annotations

import os
import pwd
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edge.cli.init import placeholder_grade
from edge.files.problems import InputError
from edge.files.shipped import shipped
from edge.files.site.site_file import Site
from edge.plc.link import Finding
from edge.plc.tagmap.bindings import first_and_count
from edge.service.controller import site_orders

_UNIT, _UNIT_USER = "furnace-edge.service", "furnace-edge"
_UNITS_FOLDERS = {
    "state_dir": "/var/lib/furnace-edge",
    "orders.inbox": "/srv/furnace-edge",
    "lab.inbox": "/srv/furnace-edge/lab",
}
_CONFIGURATION, _INSTALLED_UNITS = Path("/etc"), Path("/etc/systemd/system")


def placeholders(site: Site) -> Iterator[Finding]:
    """Shadow mode is there to try things, so it gets a warning only."""
    plant = site.settings.plant
    grade = placeholder_grade(len(plant.parameters))
    if left := [m for m in plant.materials if set(m.feed_grades.values()) == {grade}]:
        unlimited = any((x.min, x.max) == (0, 100) for m in left for x in (m.spec or {}).values())
        yield Finding(
            f"{first_and_count([m.name for m in left])}: feed_grades are still the placeholders of `init`",
            "Enter each material's real grades and limits. Fills are planned from them.",
            warning=site.settings.mode == "shadow" or not unlimited,
        )


def order_file(site: Site) -> Iterator[Finding]:
    """`run` does not start while this file is refused."""
    try:
        site_orders(site)
    except InputError as error:
        remedy = "Correct it, or remove `file` from [orders]. Its earlier orders stay in the journal."
        yield Finding(f"orders.file: {first_and_count(str(error).splitlines())}", remedy)


def folders(site: Site) -> Iterator[Finding]:
    """A site under /etc is the systemd unit's. Any other is run by whoever runs `check`."""
    named = {"state_dir": site.state_dir, "orders.inbox": site.orders.inbox, "lab.inbox": site.lab.inbox}
    of_the_unit = site.path.resolve().is_relative_to(_CONFIGURATION)
    for field, folder in ((field, Path(path).resolve()) for field, path in named.items() if path):
        existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110
        if not existing.is_dir():
            yield Finding(f"{field}: {existing} is not a folder", "Name another folder.")
        elif unit_can_write(folder):
            yield from _foreign_files(field, folder)
        elif of_the_unit:
            example = _UNITS_FOLDERS[field]
            remedy = f'Set it to "{example}", or add the folder to ReadWritePaths= in the unit.'
            yield Finding(f"{field}: the systemd unit cannot write to {folder}", remedy)
        elif not os.access(existing, os.W_OK | os.X_OK):
            yield Finding(f"{field}: this user cannot write to {existing}", "Name another folder.")


def unit_can_write(folder: Path) -> bool:
    """By the installed unit and its drop-ins, or else by the shipped one."""
    installed = _INSTALLED_UNITS / _UNIT
    units = [installed if os.path.exists(installed) else shipped("systemd") / _UNIT]  # noqa: PTH110
    writable: list[Path] = []
    for unit in (*units, *_INSTALLED_UNITS.glob(f"{_UNIT}.d/*.conf")):
        with suppress(OSError):
            text = unit.read_text("utf-8", "replace")
            for paths in re.findall(r"(?m)^ *(?:ReadWritePaths|StateDirectory) *=(.*)", text):
                writable += [Path("/var/lib", path.lstrip('-+"').rstrip('"')) for path in paths.split()]
    return any(folder.resolve().is_relative_to(path.resolve()) for path in writable)


def _foreign_files(field: str, folder: Path) -> Iterator[Finding]:
    with suppress(KeyError, OSError):
        user = pwd.getpwnam(_UNIT_USER).pw_uid
        if foreign := [str(path) for path in folder.glob("journal.sqlite*") if path.stat().st_uid != user]:
            remedy = f"Run `chown -R {_UNIT_USER}: {folder}`."
            yield Finding(f"{field}: the systemd unit cannot write to {first_and_count(foreign)}", remedy)
