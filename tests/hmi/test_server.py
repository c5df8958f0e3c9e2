import asyncio
import socket
import ssl
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.client import HTTPResponse
from ipaddress import ip_address

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pydantic import ValidationError

from edge.files.problems import InputError
from edge.files.site.hmi_fields import HmiFields
from edge.hmi.server import serve
from tests.hmi.rig import PASSWORD, rigged


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site")) as rig:
        yield rig


def tls_files(folder, passphrase=None):
    folder.mkdir(exist_ok=True)
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=edge")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    pem = serialization.Encoding.PEM
    (folder / "hmi.crt").write_bytes(certificate.public_bytes(pem))
    (folder / "hmi.key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))
    return {"certificate": str(folder / "hmi.crt"), "key": str(folder / "hmi.key")}


def serving(rig, port=0, **fields):
    return serve(rig.controller, replace(rig.site, hmi=rig.site.hmi.model_copy(update=fields)), port=port)


def connect(url):
    return socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=30)


def status_after(url, start):
    """The response status when only the start of a request is sent."""
    with connect(url) as connection, HTTPResponse(connection) as answer:
        connection.sendall(start)
        answer.begin()
        return answer.status


def test_beyond_loopback_the_site_must_give_tls_or_opt_out():
    with pytest.raises(ValidationError, match="in the clear"):
        HmiFields(host="0.0.0.0")
    with pytest.raises(ValidationError, match="must be an IP address"):
        HmiFields(host="edge-box")
    assert HmiFields(host="0.0.0.0", allow_unencrypted=True).host == "0.0.0.0"
    assert [HmiFields().host, HmiFields(host="localhost").host] == ["127.0.0.1"] * 2


async def test_over_tls_the_cookie_is_marked_secure(rig, tmp_path):
    files = tls_files(tmp_path)
    trust = ssl.create_default_context(cafile=files["certificate"])
    async with serving(rig, **files) as hmi, httpx.AsyncClient(verify=trust, trust_env=False) as client:
        answer = await client.post(f"{hmi.url}/login", data={"name": "otto", "password": PASSWORD})
    assert hmi.url.startswith("https://") and "Secure" in answer.headers["set-cookie"]


async def test_bad_tls_files_are_named_before_anything_is_served(rig, tmp_path):
    good, other = tls_files(tmp_path / "good"), tls_files(tmp_path / "other")
    faults = {
        "cannot be read": good | {"key": str(tmp_path / "absent")},
        "is not the key of": good | {"key": other["key"]},
        "in PEM form": good | {"certificate": __file__},
        "passphrase": tls_files(tmp_path / "locked", b"secret"),
    }
    for cause, files in faults.items():
        with pytest.raises(InputError, match=cause):
            await serving(rig, **files).__aenter__()


async def test_a_busy_port_is_an_os_error(rig):
    with pytest.raises(OSError, match="in use"):
        await serving(rig, httpx.URL(rig.url).port).__aenter__()


async def test_it_stops_without_waiting_for_browsers_and_frees_its_port(rig):
    async with asyncio.timeout(20), serving(rig) as hmi:
        idle, halfway = connect(hmi.url), connect(hmi.url)
        halfway.sendall(b"POST /login HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nname=")
        assert status_after(hmi.url, b"GET /login HTTP/1.1\r\nHost: a\r\n\r\n") == 200
    with idle, halfway:
        assert idle.recv(1) == b""
    async with serving(rig, httpx.URL(hmi.url).port) as again:
        assert again.url == hmi.url


@pytest.mark.parametrize(
    ("path", "role", "length", "status"),
    [
        ("/login", "", 64_001, 413),
        ("/api/v1/orders/hold", "operator", 64_001, 413),
        ("/api/v1/orders", "operator", 2_000_001, 413),
        ("/api/v1/orders/table", "operator", 10**12, 413),
        ("/api/v1/orders/table", "viewer", 1_000_000, 403),
        ("/api/v1/orders/table", "nobody", 1_000_000, 401),
    ],
)
def test_a_request_is_refused_before_its_body_is_sent(rig, path, role, length, status):
    head = (
        f"POST {path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {role}\r\nContent-Length: {length}\r\n\r\n"
    )
    assert status_after(rig.url, head.encode()) == status


@pytest.mark.parametrize("path", ["/login", "/api/v1/orders/hold"])
def test_a_body_of_unstated_length_is_refused_as_it_passes_the_limit(rig, path):
    head = f"POST {path} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer operator\r\nTransfer-Encoding: chunked"
    assert status_after(rig.url, f"{head}\r\n\r\nFFFFFF\r\n{'x' * 64_001}".encode()) == 413


async def test_connections_past_the_limit_are_dropped(rig, monkeypatch):
    monkeypatch.setattr("edge.hmi.server.MAX_CONNECTIONS", 2)
    async with serving(rig) as hmi:
        with connect(hmi.url) as first, connect(hmi.url), connect(hmi.url) as third:
            assert third.recv(1) == b""
            first.sendall(b"GET /login HTTP/1.1\r\nHost: a\r\n\r\n")
            assert first.recv(12) == b"HTTP/1.1 200"


def test_pages_run_only_our_own_scripts_and_cannot_be_framed(rig):
    policy = rig.client().get("/login").headers["content-security-policy"]
    assert "default-src 'self';" in policy and "frame-ancestors 'none'" in policy
