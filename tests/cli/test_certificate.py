import asyncio
import hashlib
import stat

import pytest
from typer.testing import CliRunner

from edge.cli import certificate
from edge.cli.failure import Failure
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.plc.plc import open_plc
from tests.plc.sites import image, simulated, write_site

KEYS = {"certificate": "pki/us.der", "private_key": "pki/us.key", "server_certificate": "plc.der"}


def run(*arguments):
    return CliRunner().invoke(certificate.app, ["certificate", *map(str, arguments)], catch_exceptions=False)


async def test_make_and_pin_lead_from_nothing_to_an_encrypted_link(tmp_path, monkeypatch):
    monkeypatch.setattr(certificate, "start_logging", lambda: None)
    async with simulated("opcua", secure=tmp_path / "server") as sim:
        login = {"user": sim.identity.user, "password_file": str(sim.identity.password_file)}
        site = write_site(tmp_path, "opcua", sim.port, security="encrypt", **KEYS, **login)
        with pytest.raises(InputError, match=r"(?s)certificate make SITE.*certificate pin SITE"):
            open_plc(load_site(site))
        run("make", site)
        assert stat.S_IMODE((tmp_path / "pki/us.key").stat().st_mode) == 0o600

        for unconfirmed in ([], ["--thumbprint", "00" * 20], ["--thumbprint", ""]):
            with pytest.raises(Failure, match="Nothing was trusted"):
                await asyncio.to_thread(run, "pin", site, *unconfirmed)
        assert not (tmp_path / "plc.der").exists()
        thumbprint = hashlib.sha1(sim.identity.certificate).digest().hex(":")
        await asyncio.to_thread(run, "pin", site, "--thumbprint", thumbprint)
        async with open_plc(load_site(site)) as plc:
            assert (await image(plc))["Plant.Version"] == 1


def test_a_key_is_replaced_only_when_asked(tmp_path):
    site = write_site(tmp_path, "opcua", 1, security="encrypt", **KEYS)
    run("make", site)
    key = (tmp_path / "pki/us.key").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        run("make", site)
    assert (tmp_path / "pki/us.key").read_bytes() == key
    run("make", site, "--replace")
    assert (tmp_path / "pki/us.key").read_bytes() != key
