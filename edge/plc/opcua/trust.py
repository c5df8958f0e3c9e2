"""Which server certificates are trusted: pinned ones, and those that a trusted authority has issued."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.x509 import verification

from edge.files.document import read_bytes
from edge.files.problems import InputError, Problem
from edge.plc.opcua.certificates import alternative_names, parse_certificates

MOST_BYTES = 5_000_000
_SUFFIXES = (".der", ".pem", ".crt", ".cer", ".crl")


@dataclass(frozen=True, slots=True)
class Trust:
    pinned: list[x509.Certificate] = field(default_factory=list)
    revocations: list[x509.CertificateRevocationList] = field(default_factory=list)
    authorities: list[x509.Certificate] = field(default_factory=list)

    def doubt(self, chain: Sequence[x509.Certificate], host: str) -> str:
        """Why the first of `chain` is not trusted, or nothing if it is."""
        server = chain[0]
        path = [server] if server in self.pinned else self._path(chain)
        if not path:
            return "it is neither pinned nor validly issued by a trusted authority"
        for certificate in path:
            lists = [crl for crl in self.revocations if crl.issuer == certificate.issuer]
            if any(crl.get_revoked_certificate_by_serial_number(certificate.serial_number) for crl in lists):
                return "it has been revoked"
        # An authority vouches for many devices, so the name must say that this is ours.
        names = alternative_names(server)
        hosts = [
            *names.get_values_for_type(x509.DNSName),
            *map(str, names.get_values_for_type(x509.IPAddress)),
        ]
        if server not in self.pinned and host.lower() not in map(str.lower, hosts):
            return f"it was issued for {', '.join(hosts) or 'no host'}, not for {host}"
        return ""

    def _path(self, chain: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        if not self.authorities:
            return []
        # The defaults are the web's, which ask for extensions that plant authorities leave out.
        anything = verification.ExtensionPolicy.permit_all()
        authority = anything.require_present(x509.BasicConstraints, verification.Criticality.AGNOSTIC, None)
        builder = verification.PolicyBuilder().extension_policies(ca_policy=authority, ee_policy=anything)
        verifier = builder.store(verification.Store(self.authorities)).build_client_verifier()
        try:
            return verifier.verify(chain[0], list(chain[1:])).chain
        except verification.VerificationError:
            return []


def load_trust_store(folder: Path) -> Trust:
    """Certificates and revocation lists in a folder. Files of other kinds are passed over."""
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise InputError.at(folder, f"cannot be read as a folder: {error.strerror}") from None
    trust = Trust()
    problems = []
    for path in files:
        data = read_bytes(path, MOST_BYTES)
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
