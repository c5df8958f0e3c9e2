"""`furnace-edge browse`: an OPC UA server's variables, in the form that a tag map takes."""

from __future__ import annotations

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from edge.cli.connection_choice import choose_connection
from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.files.problems import InputError, printable
from edge.files.site.connections import Connection
from edge.plc.link import LinkFault
from edge.plc.opcua.faults import explain
from edge.plc.opcua.listing import Listing, list_variables
from edge.plc.opcua.security import Security, load_security
from edge.plc.opcua.session import Session
from edge.plc.tagmap.nodes import PATH_PREFIX, BrowsePath, parse_path

app = typer.Typer()


@app.command()
def browse(
    site: Annotated[
        str, typer.Argument(help="The site file, or opc.tcp://HOST for a server without security.")
    ],
    path: Annotated[str, typer.Argument(help="List only what is under this browse path.")] = "",
    connection: Annotated[str | None, typer.Option(help="Needed if several are OPC UA.")] = None,
    ids: Annotated[bool, typer.Option("--ids", help="Give node ids in place of browse paths.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=1_000_000, help="The most nodes to visit.")] = 10_000,
) -> None:
    """List an OPC UA server's variables with their types and values, as tag map entries. Writes nothing."""
    start_logging()
    try:
        start = BrowsePath(None, parse_path(path.removeprefix(PATH_PREFIX))) if path.strip("/") else None
    except ValueError as error:
        raise InputError.at("PATH", str(error)) from None
    chosen, security = _by_url(site) if "://" in site else _of_site(Path(site), connection)
    listing = asyncio.run(_list(chosen, security, start, limit, ids))
    for line in listing.lines:
        print(printable(line))
    if not listing.complete:
        print(f"Stopped after {limit:,} nodes. Give a path, or raise --limit.", file=sys.stderr)
    elif not listing.lines:
        print("The server shows this user no variable there.", file=sys.stderr)


def _by_url(url: str) -> tuple[Connection, None]:
    fields = {"protocol": "opcua", "url": url, "security": "none", "tag_map": "unused"}
    try:
        return Connection.model_validate(fields, context={"folder": Path()}), None
    except ValidationError as error:
        raise InputError.at("SITE", error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _of_site(site: Path, name: str | None) -> tuple[Connection, Security | None]:
    if_none = "none is OPC UA, and S7 cannot list a PLC's variables"
    place, chosen = choose_connection(site, name, "OPC UA", lambda c: c.protocol == "opcua", if_none)
    return chosen, load_security(chosen, place) if chosen.secure else None


async def _list(
    connection: Connection, security: Security | None, start: BrowsePath | None, limit: int, ids: bool
) -> Listing:
    session = Session(connection, security)
    try:
        return await list_variables(await session.open(), start, limit, ids)
    except Exception as error:
        fault = error if isinstance(error, LinkFault) else explain(error, connection)
        raise Failure(printable(f"{fault.fault}. {fault.remedy}")) from None
    finally:
        await session.close()
