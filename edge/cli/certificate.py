"""`furnace-edge certificate`: the controller's certificate, and the server's."""

from __future__ import annotations

import asyncio
import os
import re
import sys
from pathlib import Path
from typing import Annotated

import typer
from cryptography import x509

from edge.cli.connection_choice import choose_connection
from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.cli.site_dir import make_folder
from edge.files.problems import InputError, printable
from edge.files.site.connections import Connection
from edge.plc.link import LinkFault
from edge.plc.opcua import certificates

app = typer.Typer()
_group = typer.Typer(no_args_is_help=True, help="Set up the certificates for secure OPC UA.")
app.add_typer(_group, name="certificate")

_Site = Annotated[Path, typer.Argument(help="The site file.")]
_ConnectionName = Annotated[
    str | None, typer.Option(help="Needed if the site has several secure connections.")
]


@_group.command()
def make(
    site: _Site,
    connection: _ConnectionName = None,
    days: Annotated[
        int, typer.Option(min=1, max=7300, help="How long it is valid.")
    ] = certificates.DEFAULT_DAYS,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the existing files.")] = False,
) -> None:
    """Make the controller's certificate and private key, where the site file names them."""
    place, chosen = _choose(site, connection)
    if not (chosen.certificate and chosen.private_key):
        raise InputError.at(place, "has no private_key; name the file from which the credential is loaded")
    paths = Path(chosen.certificate), Path(chosen.private_key)
    if paths[0].resolve() == paths[1].resolve():
        raise InputError.at(place, "certificate and private_key must be two files")
    for path in paths:
        if os.path.lexists(path) and not replace:
            raise InputError.at(path, "already exists; with --replace, the server must trust the new one")
        make_folder(path.parent)
    _describe(certificates.write_certificate(*paths, days))
    print(printable(f"Wrote {paths[0]}. Add it to the server's trusted clients."))
    print(printable(f"Wrote {paths[1]}. It stays on this machine."))


@_group.command()
def pin(
    site: _Site,
    connection: _ConnectionName = None,
    thumbprint: Annotated[str | None, typer.Option(help="SHA-1 or SHA-256, as the server shows it.")] = None,
) -> None:
    """Fetch the server's certificate, and trust it once you have compared its thumbprint."""
    start_logging()
    _, chosen = _choose(site, connection)
    found = asyncio.run(_fetch(chosen))
    _describe(found)
    known = certificates.thumbprints(found)
    if thumbprint is not None:
        if re.sub(r"[\s:\u200e-]", "", thumbprint).upper() not in known.values():
            raise Failure("That is not this certificate's thumbprint. Nothing was trusted.")
    elif not sys.stdin.isatty():
        raise Failure(
            "Nothing was trusted. Compare the thumbprint on the server, then give it with --thumbprint."
        )
    elif not typer.confirm("Does the server's own certificate have this thumbprint?"):
        raise Failure("Nothing was trusted.")
    path = Path(chosen.server_certificate or Path(chosen.trust_store or "", f"{known['SHA-1']}.der"))
    make_folder(path.parent)
    certificates.save_certificate(path, found)
    print(printable(f"Wrote {path}."))


def _choose(site: Path, name: str | None) -> tuple[str, Connection]:
    if_none = 'none is OPC UA with security = "encrypt", so none needs a certificate'
    return choose_connection(site, name, "secure", lambda connection: connection.secure, if_none)


async def _fetch(connection: Connection) -> x509.Certificate:
    from edge.plc.opcua.endpoints import choose_endpoint
    from edge.plc.opcua.faults import explain
    from edge.plc.opcua.session import Session

    session = Session(connection, None)
    try:
        endpoint = choose_endpoint(await session.endpoints(), connection)
        return certificates.parse_certificates(endpoint.ServerCertificate or b"")[0]
    except Exception as error:
        fault = error if isinstance(error, LinkFault) else explain(error, connection)
        raise Failure(printable(f"{fault.fault}. {fault.remedy}")) from None
    finally:
        await session.close()


def _describe(certificate: x509.Certificate) -> None:
    dates = f"{certificate.not_valid_before_utc:%Y-%m-%d} to {certificate.not_valid_after_utc:%Y-%m-%d}"
    facts = {
        "Subject": certificate.subject.rfc4514_string(),
        "URI": certificates.application_uri(certificate),
    }
    for name, value in (facts | {"Valid": dates} | certificates.thumbprints(certificate)).items():
        print(printable(f"{name:8} {value}"))
