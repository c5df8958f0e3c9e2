"""The secure server's certificate, key and user."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

from edge.files.document import read_bytes, read_text, replace_file
from edge.files.problems import InputError

APPLICATION_URI = "urn:furnace-edge:simulator"
USER = "furnace-edge"


@dataclass(frozen=True, slots=True)
class ServerIdentity:
    certificate_file: Path
    password_file: Path
    user: str
    certificate: bytes = field(repr=False)
    key: bytes = field(repr=False)
    password: str = field(repr=False)


def identity_in(folder: Path) -> ServerIdentity:
    """Made at the first call and kept, so that a client's pinned certificate stays valid after a restart."""
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    certificate_file, key_file = folder / "simulator.der", folder / "simulator.key"
    password_file = folder / "simulator.password"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(folder, f"cannot be made: {error.strerror}") from None
    if not (certificate_file.exists() and key_file.exists()):
        _make_certificate(certificate_file, key_file)
    if not password_file.exists():
        replace_file(password_file, secrets.token_urlsafe(18) + "\n", mode=0o600)
    certificate, key = read_bytes(certificate_file, 100_000), read_bytes(key_file, 100_000)
    try:
        public = x509.load_der_x509_certificate(certificate).public_key()
        paired = public == load_pem_private_key(key, None).public_key()
    except (ValueError, TypeError):
        paired = False
    if not paired:
        cause = (
            f"is not the DER certificate of the PEM key {key_file.name}; delete both to have new ones made"
        )
        raise InputError.at(certificate_file, cause)
    password = read_text(password_file, 100_000).rstrip("\n")
    return ServerIdentity(certificate_file, password_file, USER, certificate, key, password)


def _make_certificate(certificate_file: Path, key_file: Path) -> None:
    from asyncua.crypto import cert_gen
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import Encoding
    from cryptography.x509.oid import ExtendedKeyUsageOID

    key = cert_gen.generate_private_key()
    names = [
        x509.UniformResourceIdentifier(APPLICATION_URI),
        x509.DNSName("localhost"),
        x509.IPAddress(ip_address("127.0.0.1")),
    ]
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    made = cert_gen.generate_self_signed_app_certificate(key, "furnace-edge simulator", {}, names, uses, 3650)
    replace_file(key_file, cert_gen.dump_private_key_as_pem(key), mode=0o600)
    replace_file(certificate_file, made.public_bytes(Encoding.DER))
