"""The `--connection` option of the commands that work on one OPC UA connection."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from edge.files.problems import InputError, nearest
from edge.files.site.connections import Connection
from edge.files.site.site_file import load_site


def choose_connection(
    site: Path, name: str | None, kind: str, suits: Callable[[Connection], bool], if_none: str
) -> tuple[str, Connection]:
    """Its place in the site file, and the connection. It needs no name if it is the only one of its kind."""
    suitable = {name: c for name, c in load_site(site).connections.items() if suits(c)}
    place = f"{site}: connections"
    if not suitable:
        raise InputError.at(place, if_none)
    if name is None and len(suitable) > 1:
        raise InputError.at(place, f"{' and '.join(suitable)} are {kind}; choose one with --connection")
    name = next(iter(suitable)) if name is None else name
    if name not in suitable:
        raise InputError.at(place, f'there is no {kind} connection "{name}"; {nearest(name, suitable)}')
    return f"{place}.{name}", suitable[name]
