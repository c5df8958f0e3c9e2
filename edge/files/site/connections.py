"""The `[connections.NAME]` tables of a site file. docs/connections.md explains each field."""

from __future__ import annotations

import re
from collections.abc import Iterator
from ipaddress import ip_address
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from edge.files.schema import Fields, FilePath, Name, shown

Protocol = Literal["opcua", "s7"]
Security = Literal["encrypt", "Aes256Sha256RsaPss", "Aes128Sha256RsaOaep", "Basic256Sha256", "none"]

OPCUA_PORT = 4840
S7_PORT = 102
MAX_TIMEOUT_S = 30

_CONNECTION_TYPES = {"PG": 1, "OP": 2, "basic": 3}
_KEYS = ("certificate", "private_key", "private_key_credential", "server_certificate", "trust_store")
_LOGIN = ("user", "password_file", "password_credential")
_OTHER_PROTOCOLS_FIELDS = {
    "opcua": ("host", "port", "rack", "slot", "connection_type", "local_tsap", "remote_tsap"),
    "s7": ("url", "security", *_KEYS, *_LOGIN),
}


def checked_host(text: str) -> str:
    try:
        ip_address(text)
    except ValueError:
        labels = text.removesuffix(".").split(".")
        named = all(re.fullmatch(r"[\w-]{1,63}", label, re.ASCII) for label in labels)
        # The resolver would read 192.168.1 or 192.168.001.010 as some other address.
        if not named or labels[-1].isdigit():
            raise ValueError("must be a host name or an IP address, without a port") from None
    return text


def _url(text: str) -> str:
    # The text is never quoted back, because it may hold a password.
    if "@" in text:
        raise ValueError("must not hold a user or a password; give user and password_file instead")
    try:
        parts = urlsplit(text)
        port = parts.port
        checked_host(parts.hostname or "")
        if parts.scheme != "opc.tcp" or port == 0 or not text.isprintable() or " " in parts.netloc:
            raise ValueError
    except ValueError:
        raise ValueError("must be written like opc.tcp://127.0.0.1:4840") from None
    return (parts if port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:{OPCUA_PORT}")).geturl()


def _credential(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,254}", text, re.ASCII):
        raise ValueError("must be the name of a systemd credential, such as plc-password")
    return text


def _tsap(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"[0-9A-Fa-f]{2}\.[0-9A-Fa-f]{2}", value):
        return int(value.replace(".", ""), 16)
    # 10.01 or 1001 without quotes would be read as a decimal number, so no number is taken.
    raise ValueError(f'must be two hexadecimal bytes in quotes, such as "03.01", found {shown(value)}')


Credential = Annotated[str, AfterValidator(_credential)]
Tsap = Annotated[int, PlainValidator(_tsap)]


class Connection(Fields):
    protocol: Protocol
    tag_map: FilePath
    timeout_s: float = Field(default=4.0, ge=0.05, le=MAX_TIMEOUT_S)
    verify_identity: bool = True

    host: Annotated[str, AfterValidator(checked_host)] = ""
    port: int = Field(default=S7_PORT, ge=1, le=65535)
    rack: int = Field(default=0, ge=0, le=7)
    slot: int = Field(default=1, ge=0, le=31)
    connection_type: Literal["PG", "OP", "basic"] = "PG"
    local_tsap: Tsap = 0x0100
    remote_tsap: Tsap | None = None

    url: Annotated[str, AfterValidator(_url)] = ""
    security: Security = "encrypt"
    certificate: FilePath | None = None
    private_key: FilePath | None = None
    private_key_credential: Credential | None = None
    server_certificate: FilePath | None = None
    trust_store: FilePath | None = None
    user: Name | None = None
    password_file: FilePath | None = None
    password_credential: Credential | None = None

    @property
    def endpoint(self) -> str:
        return self.url or f"{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"

    @property
    def called_tsap(self) -> int:
        if self.remote_tsap is not None:
            return self.remote_tsap
        return _CONNECTION_TYPES[self.connection_type] << 8 | self.rack << 5 | self.slot

    @property
    def secure(self) -> bool:
        return self.protocol == "opcua" and self.security != "none"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> Iterator[str]:
        if foreign := self._given(*_OTHER_PROTOCOLS_FIELDS[self.protocol]):
            yield f"protocol {shown(self.protocol)} takes no {foreign}"
        address = "host" if self.protocol == "s7" else "url"
        if not self._given(address):
            yield f"{address} is missing"
        if self._given("remote_tsap") and self._given("connection_type"):
            yield "give either remote_tsap or connection_type, which is its first byte"
        if self.secure:
            yield from self._security_faults()
        elif self.protocol == "opcua" and (unused := self._given(*_KEYS, *_LOGIN)):
            yield f'security = "none" takes no {unused}: certificates and passwords need encryption'

    def _security_faults(self) -> Iterator[str]:
        if not (self.certificate and (self.private_key or self.private_key_credential)):
            yield 'encryption needs certificate and private_key (to run without it, set security = "none")'
        if bool(self.server_certificate) == bool(self.trust_store):
            yield "give either server_certificate or trust_store, so that an unknown server is refused"
        if bool(self.user) != bool(self.password_file or self.password_credential):
            yield "user goes together with password_file or password_credential"

    def _given(self, *names: str) -> str:
        return ", ".join(name for name in names if name in self.model_fields_set)
