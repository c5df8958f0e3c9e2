"""`furnace-edge init`: a commented site and tag map to start from."""

from __future__ import annotations

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated
from zoneinfo import available_timezones

import typer

from edge.cli.site_dir import make_folder
from edge.cli.site_text import SiteTemplate, Table, site_text
from edge.files import plant_fields as limits
from edge.files.document import replace_file
from edge.files.problems import InputError, printable
from edge.files.shipped import shipped
from edge.files.site.connections import OPCUA_PORT, S7_PORT, checked_host
from edge.plant.instruments import typical_instruments
from edge.plant.model import Limits, Material, Parameter, Plant, Silo, Tripper

app = typer.Typer()


class _Protocol(StrEnum):
    OPCUA = "opcua"
    S7 = "s7"


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where site.toml and tags.toml go.")] = Path(),
    silos: Annotated[int, typer.Option(min=1, max=limits.MAX_SILOS)] = 14,
    parameters: Annotated[int, typer.Option(min=1, max=limits.MAX_PARAMETERS, help="Grades of a silo.")] = 5,
    lines: Annotated[int, typer.Option(min=1, max=limits.MAX_LINES)] = 1,
    materials: Annotated[int, typer.Option(min=1, max=limits.MAX_MATERIALS)] = 4,
    protocol: Annotated[_Protocol, typer.Option()] = _Protocol.OPCUA,
    host: Annotated[str, typer.Option(help="The PLC's address.")] = "127.0.0.1",
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: 4840, or 102 for S7.")] = None,
    insecure: Annotated[bool, typer.Option("--insecure", help="OPC UA without security.")] = False,
    s7_1200: Annotated[
        bool, typer.Option("--s7-1200", help="OPC UA by browse paths, as an S7-1200 needs.")
    ] = False,
) -> None:
    """Write a commented site file and tag map, in shadow mode."""
    try:
        checked_host(host)
    except ValueError as error:
        raise InputError.at("--host", str(error)) from None
    site, tags = folder / "site.toml", folder / "tags.toml"
    make_folder(folder)
    for path in filter(os.path.lexists, (site, tags)):
        raise InputError.at(path, "already exists; move it away, or name another folder")

    connection: Table = {"host": host, "port": port or S7_PORT, "rack": 0, "slot": 1}
    if protocol is _Protocol.OPCUA:
        url = f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port or OPCUA_PORT}"
        keys = {
            "certificate": "controller.der",
            "private_key": "controller.key",
            "private_key_credential": "plc-key",
            "server_certificate": "plc.der",
        }
        connection = (
            {"url": url, "security": "none"} if insecure else {"url": url, "security": "encrypt", **keys}
        )
    tag_map = "s7-1200" if s7_1200 and protocol is _Protocol.OPCUA else protocol.value
    replace_file(tags, (shipped("tagmaps") / f"{tag_map}.toml").read_bytes())
    template = SiteTemplate(
        plant=_placeholder_plant(silos, parameters, lines, materials),
        mode="shadow",
        protocol=protocol.value,
        connection={"tag_map": tags.name, **connection},
        time_zone=_time_zone(),
        shift_starts=("06:00", "14:00", "22:00"),
        orders={},
        hmi_port=8080,
    )
    replace_file(site, site_text(template))

    steps = [
        f"Put your plant's names, capacities, rates, grades and instruments in {site}.",
        f"furnace-edge tags export {site} --dir {folder / 'plc'}",
    ]
    if "certificate" in connection:
        steps += [f"furnace-edge certificate make {site}", f"furnace-edge certificate pin {site}"]
    steps.append(f"furnace-edge check {site}")
    print(printable(f"Wrote {site} and {tags}. Next:"))
    for number, step in enumerate(steps, 1):
        print(printable(f"  {number}. {step}"))


def placeholder_grade(parameters: int) -> float:
    return round(100 / parameters, 2)


def _placeholder_plant(silos: int, parameters: int, lines: int, materials: int) -> Plant:
    names = [chr(ord("A") + k) if parameters <= 26 else f"P{k + 1}" for k in range(parameters)]
    grades = dict.fromkeys(names, placeholder_grade(parameters))
    spec = dict.fromkeys(names, Limits(min=0, max=100))
    return Plant(
        name="New plant",
        parameters=tuple(Parameter(name, weight=1) for name in names),
        tripper=Tripper(rate_tph=28, min_fill_t=24),
        materials=tuple(Material(f"M{m + 1}", grades, spec=spec) for m in range(materials)),
        silos=tuple(Silo(f"S{i + 1:02}", 285, refill_below_t=16.8, feeder_tph=30) for i in range(silos)),
        lines=lines,
        instruments=typical_instruments(dict.fromkeys(names, 0.25)),
    )


def _time_zone() -> str:
    """This machine's time zone, or UTC if it is unknown."""
    name = os.environ.get("TZ") or str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    return name if name in available_timezones() else "UTC"
