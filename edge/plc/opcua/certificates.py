"""Making, parsing and describing X.509 certificates for OPC UA."""

from __future__ import annotations

import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from edge.files.document import replace_file

DEFAULT_DAYS = 1825
_BACKDATED = timedelta(days=2)
"""A PLC's clock often holds local time, or is simply behind."""


def make_certificate(days: int) -> tuple[x509.Certificate, rsa.RSAPrivateKey]:
    """A self-signed application certificate for this machine, as OPC UA Part 6 requires it."""
    now = datetime.now(UTC)
    host = quote(socket.gethostname())
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"furnace-edge@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "furnace-edge"),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:furnace-edge"), x509.DNSName(host)]
    usage = x509.KeyUsage(
        digital_signature=True, content_commitment=True, key_encipherment=True, data_encipherment=True,
        key_agreement=False, key_cert_sign=True, crl_sign=False, encipher_only=False, decipher_only=False,
    )  # fmt: skip
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - _BACKDATED)
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    return certificate, key


def write_certificate(certificate_path: Path, key_path: Path, days: int = DEFAULT_DAYS) -> x509.Certificate:
    certificate, key = make_certificate(days)
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    replace_file(key_path, key.private_bytes(pem, pkcs8, serialization.NoEncryption()), mode=0o600)
    save_certificate(certificate_path, certificate)
    return certificate


def save_certificate(path: Path, certificate: x509.Certificate) -> None:
    encoding = serialization.Encoding.PEM if path.suffix.lower() == ".pem" else serialization.Encoding.DER
    replace_file(path, certificate.public_bytes(encoding))


def parse_certificates(data: bytes) -> list[x509.Certificate]:
    """One or more, as PEM or as concatenated DER. Raises ValueError for anything else."""
    try:
        if not data.startswith(b"\x30\x82"):
            return x509.load_pem_x509_certificates(data)
        found = []
        while data:
            size = 4 + int.from_bytes(data[2:4], "big")
            found.append(x509.load_der_x509_certificate(data[:size]))
            data = data[size:]
    except (ValueError, x509.InvalidVersion):
        raise ValueError("is not a certificate in DER or PEM form") from None
    return found


def alternative_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return x509.SubjectAlternativeName([])


def application_uri(certificate: x509.Certificate) -> str:
    return next(iter(alternative_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)), "")


def thumbprints(certificate: x509.Certificate) -> dict[str, str]:
    """OPC UA tools and TIA Portal show the SHA-1 one."""
    digests = {"SHA-1": hashes.SHA1(), "SHA-256": hashes.SHA256()}
    return {name: certificate.fingerprint(digest).hex().upper() for name, digest in digests.items()}
