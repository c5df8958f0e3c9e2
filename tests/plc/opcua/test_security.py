from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from edge.files.problems import InputError
from edge.plc.opcua.certificates import save_certificate, write_certificate
from edge.plc.opcua.security import load_trust_store
from edge.plc.plc import open_plc
from tests.plc.relay import relay
from tests.plc.sites import fault, image, offer, simulated, site_of


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, days in (("us", 100), ("ending", 10), ("ended", -1)):
        write_certificate(folder / f"{name}.der", folder / f"{name}.key", days)
    return folder


@pytest.fixture
async def sim(keys):
    async with simulated("opcua", secure=keys) as simulator:
        yield simulator


@pytest.fixture
def secure(tmp_path, keys):
    def site(port, own="us", **changes):
        files = {
            "certificate": f"{own}.der", "private_key": f"{own}.key",
            "server_certificate": "simulator.der", "password_file": "simulator.password",
        }  # fmt: skip
        fields = {name: str(keys / file) for name, file in files.items()} | changes
        return site_of(tmp_path, "opcua", port, security="encrypt", user="furnace-edge", **fields)

    return site


async def test_nothing_crosses_the_wire_in_the_clear(sim, secure):
    async with relay(sim.port) as wire, open_plc(secure(wire.port)) as plc:
        await image(plc)
        await offer(plc, 100)
        assert plc.states()[0].warning == ""
    assert sim.plc.value("Edge.Line[1].Order") == "P001"
    sent = b"".join(wire.sent)
    assert b"Aes256_Sha256_RsaPss" in sent
    assert not any(secret in sent for secret in (b"P001", b"OfferId", sim.identity.password.encode()))


@pytest.mark.parametrize("how", ["server_certificate", "trust_store"])
async def test_an_unknown_server_is_refused_before_any_login(tmp_path, keys, sim, secure, how):
    (tmp_path / "other.der").write_bytes((keys / "ending.der").read_bytes())
    trust = {"server_certificate": None, how: "." if how == "trust_store" else "other.der"}
    async with open_plc(secure(sim.port, **trust)) as plc:
        assert "thumbprint" in (await fault(plc, "is untrusted")).remedy
        assert sim.sessions == 0
    (tmp_path / "other.der").write_bytes(sim.identity.certificate)
    async with open_plc(secure(sim.port, **trust)) as plc:
        assert await image(plc)


async def test_a_certificate_warns_before_its_end_and_stops_the_link_after(sim, secure):
    async with open_plc(secure(sim.port, own="ending")) as plc:
        assert await image(plc)
        assert "The controller's certificate expires on" in plc.states()[0].warning
    async with open_plc(secure(sim.port, own="ended")) as plc:
        assert "--replace" in (await fault(plc, "The controller's certificate expired")).remedy


async def test_a_credential_comes_before_the_file_and_no_secret_is_shown(
    tmp_path, sim, secure, monkeypatch, capsys
):
    (tmp_path / "stale").write_text("hunter2\n")
    site = secure(sim.port, password_file="stale", password_credential="plc-password")
    async with open_plc(site) as plc:
        refused = await fault(plc, "refuses the user furnace-edge")
    assert "hunter2" not in f"{refused} {site} {capsys.readouterr()}"
    (tmp_path / "plc-password").write_text(sim.identity.password + "\r\n", encoding="utf-16")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    async with open_plc(site) as plc:
        assert await image(plc)


async def test_encryption_never_falls_back_to_none(secure, sim):
    async with simulated("opcua") as plain, open_plc(secure(plain.port)) as plc:
        await fault(plc, "does not offer SignAndEncrypt")


def test_every_file_that_is_wrong_is_listed(tmp_path, keys, secure, monkeypatch):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    (tmp_path / "empty").mkdir()
    wrong = {"private_key": str(keys / "ending.key"), "server_certificate": None, "trust_store": "empty"}
    with pytest.raises(InputError) as raised:
        open_plc(secure(1, password_file=None, password_credential="plc-password", **wrong))
    causes = {problem.place.rpartition(".")[2]: problem.cause for problem in raised.value.problems}
    assert "holds no certificate" in causes["trust_store"]
    assert "CREDENTIALS_DIRECTORY" in causes["password_credential"]
    assert causes["private_key"] == "is not the key of certificate"


def issue(name, signer=None, *, ca=False, host="127.0.0.1"):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    issuer, issuer_key = (signer[0].subject, signer[1]) if signer else (subject, key)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number())
    builder = builder.not_valid_before(now - timedelta(1)).not_valid_after(now + timedelta(99))
    builder = builder.add_extension(x509.BasicConstraints(ca, None), critical=True)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(host))]), False)
    return builder.sign(issuer_key, hashes.SHA256()), key


def test_an_authority_is_trusted_only_for_its_own_unrevoked_certificates_of_this_host(tmp_path):
    authority, device = issue("plant", ca=True), issue("device")
    save_certificate(tmp_path / "authority.pem", authority[0])
    save_certificate(tmp_path / "device.der", device[0])
    (tmp_path / "README.txt").write_text("an unrelated file")
    good, revoked = issue("plc", authority)[0], issue("old", authority)[0]
    now = datetime.now(UTC)
    entry = x509.RevokedCertificateBuilder(revoked.serial_number, now).build()
    revocations = x509.CertificateRevocationListBuilder(
        authority[0].subject, now, now + timedelta(9), [], [entry]
    )
    (tmp_path / "plant.crl").write_bytes(
        revocations.sign(authority[1], hashes.SHA256()).public_bytes(Encoding.DER)
    )
    trust = load_trust_store(tmp_path)

    area = issue("area", authority, ca=True)
    assert (
        trust.rejection_reason([good], "127.0.0.1")
        == trust.rejection_reason([issue("plc", area)[0], area[0]], "127.0.0.1")
        == ""
    )
    assert trust.rejection_reason([good], "127.0.0.2") == "it was issued for 127.0.0.1, not for 127.0.0.2"
    assert trust.rejection_reason([revoked], "127.0.0.1") == "it has been revoked"
    for signer in (issue("plant", ca=True), device, issue("plc", authority)):
        assert "neither pinned" in trust.rejection_reason([issue("plc", signer)[0], signer[0]], "127.0.0.1")


async def test_a_credential_that_systemd_could_not_load_is_explained(tmp_path, sim, secure, monkeypatch):
    (tmp_path / "plc-password").write_text("\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    with pytest.raises(InputError, match=f"LoadCredential=plc-password:{tmp_path}/gone, and that file must"):
        open_plc(secure(1, password_file="gone", password_credential="plc-password"))
    open_plc(secure(1, password_credential="plc-password"))
