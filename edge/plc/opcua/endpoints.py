"""Choosing among an OPC UA server's endpoints, and securing a client for the one chosen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from asyncua import ua
from asyncua.crypto import security_policies
from cryptography.hazmat.primitives.serialization import Encoding

from edge.files.site.connections import Connection
from edge.plant.text import Text, either
from edge.plc.link import LinkFault
from edge.plc.opcua.certificates import application_uri, parse_certificates
from edge.plc.opcua.security import Security

# The strongest first. Basic128Rsa15 and Basic256 depend on SHA-1, and are never used.
_POLICIES = {
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
}


def choose_endpoint(
    endpoints: Sequence[ua.EndpointDescription], connection: Connection
) -> ua.EndpointDescription:
    server = Text("The OPC UA server at {endpoint}", endpoint=connection.endpoint)
    if connection.secure:
        mode = ua.MessageSecurityMode.SignAndEncrypt
        names = _policy_names(connection)
        uris = [_POLICIES[name].URI for name in names]
        wanted = Text("SignAndEncrypt with {policies}", policies=either(names))
        remedy = Text("Enable that security policy on the server.")
    else:
        mode, uris = ua.MessageSecurityMode.None_, [security_policies.SecurityPolicyNone.URI]
        wanted = Text("a connection without security")
        remedy = Text('Remove security = "none" from the site file, and set up certificates.')
    for uri in uris:
        for endpoint in endpoints:
            if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (mode, uri):
                return endpoint
    raise LinkFault(Text("{server} does not offer {wanted}", server=server, wanted=wanted), remedy)


def assumed_endpoints(connection: Connection, security: Security) -> Iterator[ua.EndpointDescription]:
    """What a server that lists no endpoints may offer: each allowed policy with each pinned certificate."""
    trust = security.trust
    # Some servers mark their own certificate as an authority's, but only a server's has an application URI.
    for certificate in (c for c in trust.pinned if c not in trust.authorities or application_uri(c)):
        for name in _policy_names(connection):
            yield ua.EndpointDescription(
                ServerCertificate=certificate.public_bytes(Encoding.DER),
                SecurityMode=ua.MessageSecurityMode.SignAndEncrypt,
                SecurityPolicyUri=_POLICIES[name].URI,
            )


def _policy_names(connection: Connection) -> list[str]:
    return list(_POLICIES) if connection.security == "encrypt" else [connection.security]


def secure_channel(client: Any, endpoint: ua.EndpointDescription, security: Security) -> None:
    """Verify the server's certificate, and encrypt the channel to that certificate's key.

    By default the library accepts any certificate, so it is given only the verified one.
    """
    chain = parse_certificates(endpoint.ServerCertificate or b"")
    security.verify_server(chain)
    policy = next(policy for policy in _POLICIES.values() if endpoint.SecurityPolicyUri == policy.URI)
    client.application_uri = application_uri(security.certificate)
    client.security_policy = policy(chain[0], security.certificate, security.key, endpoint.SecurityMode)
    client.uaclient.set_security(client.security_policy)
    if security.user and security.password:
        client.set_user(security.user)
        client.set_password(security.password)
