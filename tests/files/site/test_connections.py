import pytest

from edge.files.problems import InputError
from tests.plc.sites import site_of

KEYS = {"security": "encrypt", "certificate": "a", "private_key": "b"}


@pytest.mark.parametrize(
    ("protocol", "fields", "cause"),
    [
        ("opcua", {"security": None}, 'to run without it, set security = "none"'),
        ("opcua", KEYS, "either server_certificate or trust_store"),
        ("opcua", {**KEYS, "trust_store": "c", "user": "edge"}, "user goes together with password_file"),
        ("opcua", {"user": "edge", "password_file": "p"}, "passwords need encryption"),
        ("opcua", {"security": "Basic128Rsa15"}, "plc.security: must be"),
        ("opcua", {"url": "http://127.0.0.1"}, "plc.url: must be written like"),
        ("opcua", {"url": "opc.tcp://edge:hunter2@127.0.0.1"}, "must not hold a user or a password"),
        ("opcua", {"password": "hunter2"}, 'plc.password: unknown field; did you mean "password_file"?'),
        ("opcua", {"password_credential": "../hunter2"}, "name of a systemd credential"),
        ("opcua", {"url": None, "rack": 0}, "takes no rack; url is missing"),
        ("s7", {"security": "encrypt"}, "takes no security"),
        ("s7", {"host": "127.0.0.1:102"}, "without a port"),
        ("s7", {"host": "127.000.000.010"}, "host name or an IP address"),
    ],
)
def test_a_connection_that_is_unsafe_or_incomplete_is_refused(tmp_path, protocol, fields, cause):
    with pytest.raises(InputError) as raised:
        site_of(tmp_path, protocol, 1, **fields)
    assert cause in str(raised.value) and "hunter2" not in str(raised.value)


def test_a_url_without_a_port_gets_the_usual_one(tmp_path):
    site = site_of(tmp_path, "opcua", 1, url="opc.tcp://[::1]/UA/Plant")
    assert site.connections["plc"].endpoint == "opc.tcp://[::1]:4840/UA/Plant"
