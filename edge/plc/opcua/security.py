"""Loads the certificates, key and password of a secure connection, and decides whether to trust a server.

A server's certificate is trusted if it is pinned, or if a trusted authority has issued it.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import verification

from edge.files.document import read_bytes, unicode_encoding
from edge.files.problems import InputError, Problem
from edge.files.site.connections import Connection
from edge.plant.text import Text, joined
from edge.plc.link import Finding, LinkFault
from edge.plc.opcua.certificates import alternative_names, application_uri, parse_certificates, thumbprints

MAX_BYTES = 5_000_000
_SUFFIXES = (".der", ".pem", ".crt", ".cer", ".crl")

WARN_BEFORE = timedelta(days=30)
_MAKE = "`furnace-edge certificate make SITE` makes one"
_RENEW_OURS = Text("Run `furnace-edge certificate make SITE --replace`, and trust the new one on the server.")
_RENEW_THEIRS = Text("Renew it on the server, then run `furnace-edge certificate pin SITE` and restart.")

Loaded = TypeVar("Loaded")


@dataclass(frozen=True, slots=True)
class TrustStore:
    pinned: list[x509.Certificate] = field(default_factory=list)
    revocations: list[x509.CertificateRevocationList] = field(default_factory=list)
    authorities: list[x509.Certificate] = field(default_factory=list)

    def rejection_reason(self, chain: Sequence[x509.Certificate], host: str) -> str:
        """Why the first of `chain` is not trusted, or an empty string if it is."""
        server = chain[0]
        path = [server] if server in self.pinned else self._path(chain)
        if not path:
            return Text("it is neither pinned nor validly issued by a trusted authority")
        for certificate in path:
            lists = [crl for crl in self.revocations if crl.issuer == certificate.issuer]
            if any(crl.get_revoked_certificate_by_serial_number(certificate.serial_number) for crl in lists):
                return Text("it has been revoked")
        # An authority signs for many devices, so the certificate must name this host.
        names = alternative_names(server)
        hosts = [
            *names.get_values_for_type(x509.DNSName),
            *map(str, names.get_values_for_type(x509.IPAddress)),
        ]
        if server not in self.pinned and host.lower() not in map(str.lower, hosts):
            return Text(
                "it was issued for {hosts}, not for {host}",
                hosts=joined(", ", hosts) or Text("no host"),
                host=host,
            )
        return ""

    def _path(self, chain: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        if not self.authorities:
            return []
        # The default policies are for the web, and require extensions that plant authorities leave out.
        anything = verification.ExtensionPolicy.permit_all()
        authority = anything.require_present(x509.BasicConstraints, verification.Criticality.AGNOSTIC, None)
        builder = verification.PolicyBuilder().extension_policies(ca_policy=authority, ee_policy=anything)
        verifier = builder.store(verification.Store(self.authorities)).build_client_verifier()
        try:
            return verifier.verify(chain[0], list(chain[1:])).chain
        except verification.VerificationError:
            return []


def load_trust_store(folder: Path) -> TrustStore:
    """Certificates and revocation lists in a folder. Files of other kinds are ignored."""
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise InputError.at(folder, f"cannot be read as a folder: {error.strerror}") from None
    trust = TrustStore()
    problems = []
    for path in files:
        data = read_bytes(path, MAX_BYTES)
        try:
            if b"BEGIN X509 CRL" in data:
                trust.revocations.append(x509.load_pem_x509_crl(data))
            elif path.suffix.lower() == ".crl":
                trust.revocations.append(x509.load_der_x509_crl(data))
            else:
                trust.pinned.extend(parse_certificates(data))
        except ValueError:
            problems.append(
                Problem(str(path), "is neither a certificate nor a revocation list; move it away")
            )
    if not problems and not trust.pinned:
        cause = "holds no certificate; put the server's or its authority's there, as .der or .pem"
        problems.append(Problem(str(folder), cause))
    if problems:
        raise InputError(problems)
    trust.authorities.extend(filter(_is_authority, trust.pinned))
    return trust


def _is_authority(certificate: x509.Certificate) -> bool:
    try:
        return certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (x509.ExtensionNotFound, ValueError):
        return False


@dataclass(slots=True)
class Security:
    url: str
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey = field(repr=False)
    trust: TrustStore
    user: str | None
    password: str | None = field(repr=False)
    server: x509.Certificate | None = None
    """The server certificate that was last accepted."""

    def verify_server(self, chain: Sequence[x509.Certificate]) -> None:
        """Raises LinkFault unless the server is known, and both certificates are valid now."""
        if reason := self.trust.rejection_reason(chain, urlsplit(self.url).hostname or ""):
            raise LinkFault(
                Text("The certificate of {url} is untrusted: {reason}", url=self.url, reason=reason),
                Text(
                    "If the server's own certificate has the SHA-1 thumbprint {thumbprints}, run"
                    " `furnace-edge certificate pin SITE` and restart. If not, another device answers there.",
                    thumbprints=thumbprints(chain[0])["SHA-1"],
                ),
            )
        now = datetime.now(UTC)
        for whose, certificate, renew in self._both(chain[0]):
            if now > certificate.not_valid_after_utc:
                fault = Text(
                    "{whose} expired on {not_valid_after_utc:%Y-%m-%d}",
                    whose=whose,
                    not_valid_after_utc=certificate.not_valid_after_utc,
                )
                raise LinkFault(fault, renew)
            if now < certificate.not_valid_before_utc:
                start = certificate.not_valid_before_utc
                fault = Text(
                    "{whose} is not valid until {start:%Y-%m-%d %H:%M} UTC", whose=whose, start=start
                )
                raise LinkFault(
                    fault, Text("Set the clocks of the server and of this machine from one NTP server.")
                )
        self.server = chain[0]

    def expiring(self) -> list[Finding]:
        soon = datetime.now(UTC) + WARN_BEFORE
        return [
            Finding(
                Text(
                    "{whose} expires on {not_valid_after_utc:%Y-%m-%d}",
                    whose=whose,
                    not_valid_after_utc=certificate.not_valid_after_utc,
                ),
                renew,
                warning=True,
            )
            for whose, certificate, renew in self._both(self.server)
            if certificate.not_valid_after_utc < soon
        ]

    def _both(self, server: x509.Certificate | None) -> list[tuple[str, x509.Certificate, str]]:
        ours = (Text("The controller's certificate"), self.certificate, _RENEW_OURS)
        return [ours, (Text("The server's certificate"), server, _RENEW_THEIRS)] if server else [ours]


def load_security(connection: Connection, place: str) -> Security:
    problems: list[Problem] = []

    def attempt(name: str, load: Callable[[], Loaded], hint: str = "") -> Loaded | None:
        try:
            return load()
        except InputError as error:
            causes = (f"{problem.place} {problem.cause}{hint and '; '}{hint}" for problem in error.problems)
            problems.extend(Problem(f"{place}.{name}", cause) for cause in causes)
            return None

    c = connection
    certificate = attempt("certificate", lambda: _own_certificate(Path(c.certificate or "")), _MAKE)
    key = attempt("private_key", lambda: _key(_secret(c.private_key, c.private_key_credential)))
    if c.trust_store:
        trust = attempt("trust_store", lambda: load_trust_store(Path(c.trust_store or "")))
    else:
        pin = "`furnace-edge certificate pin SITE` fetches it"
        trust = attempt(
            "server_certificate",
            lambda: TrustStore(pinned=[_certificate(Path(c.server_certificate or ""))]),
            pin,
        )
    password = None
    if c.user:
        name = "password_file" if c.password_file else "password_credential"
        password = attempt(name, lambda: _password(_secret(c.password_file, c.password_credential)))
    if certificate and key and certificate.public_key() != key.public_key():
        problems.append(Problem(f"{place}.private_key", "is not the key of certificate"))
    if problems or not (certificate and key and trust):
        raise InputError(problems)
    return Security(c.url, certificate, key, trust, c.user, password)


def _secret(file: str | None, credential: str | None) -> Path:
    """The path of a secret: the systemd credential if there is one, else the file that the site names."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if credential and folder:
        # The unit gives an empty line in place of a credential that systemd cannot load.
        given = Path(folder, credential)
        if os.path.exists(given) and read_bytes(given, MAX_BYTES).strip():  # noqa: PTH110
            return given
        if not (file and os.access(file, os.R_OK)):
            line = f"LoadCredential={credential}:{os.path.abspath(file) if file else 'FILE'}"  # noqa: PTH100
            cause = f"is missing or empty; `systemctl edit` must add {line}, and that file must exist"
            raise InputError.at(f"the credential {credential}", cause)
    if file and os.path.exists(file) and not os.access(file, os.R_OK):  # noqa: PTH110
        cause = "cannot be read by this user; under systemd, pass it as a credential with LoadCredential"
        raise InputError.at(file, cause)
    if file:
        return Path(file)
    cause = "is not there: $CREDENTIALS_DIRECTORY is not set; outside systemd, set it or name a file as well"
    raise InputError.at(f"the credential {credential}", cause)


def _certificate(path: Path) -> x509.Certificate:
    try:
        return parse_certificates(read_bytes(path, MAX_BYTES))[0]
    except ValueError as error:
        raise InputError.at(path, str(error)) from None


def _own_certificate(path: Path) -> x509.Certificate:
    certificate = _certificate(path)
    if not application_uri(certificate):
        raise InputError.at(path, "has no application URI among its alternative names, which OPC UA needs")
    return certificate


def _key(path: Path) -> rsa.RSAPrivateKey:
    data = read_bytes(path, MAX_BYTES)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, password=None)
    except TypeError:
        raise InputError.at(path, "is locked with a passphrase; remove that, and protect the file") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError.at(path, "is not a private key in PEM or DER form") from None
    if not isinstance(key, rsa.RSAPrivateKey) or not 2048 <= key.key_size <= 4096:
        raise InputError.at(path, "is not an RSA key of 2048 to 4096 bits, which the security policies need")
    return key


def _password(path: Path) -> str:
    # Unlike read_text, this never shows the contents in an error.
    data = read_bytes(path, MAX_BYTES)
    try:
        password = data.decode(unicode_encoding(data) or "utf-8").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError.at(path, "is not UTF-8 text") from None
    if not password or "\n" in password:
        raise InputError.at(path, "must hold the password alone, on one line")
    return password
