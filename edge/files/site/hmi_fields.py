"""The `[hmi]` table of a site file."""

from __future__ import annotations

from ipaddress import ip_address
from typing import Self

from pydantic import Field, field_validator, model_validator

from edge.files.schema import Fields, FilePath, shown


class HmiFields(Fields):
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
    certificate: FilePath | None = None
    key: FilePath | None = None
    allow_unencrypted: bool = False
    login_hours: float = Field(default=13.0, gt=0, le=720)

    @field_validator("host")
    @classmethod
    def _an_address(cls, host: str) -> str:
        try:
            return str(ip_address("127.0.0.1" if host == "localhost" else host))
        except ValueError:
            cause = f'must be an IP address of this box, or "0.0.0.0" for all of them, found {shown(host)}'
            raise ValueError(cause) from None

    @model_validator(mode="after")
    def _encrypted_unless_local(self) -> Self:
        if (self.certificate is None) != (self.key is None):
            raise ValueError("needs both certificate and key, or neither")
        if not (self.certificate or self.allow_unencrypted or ip_address(self.host).is_loopback):
            raise ValueError(
                f"on {self.host} passwords would cross the network in the clear; "
                "give certificate and key, or set allow_unencrypted = true"
            )
        return self
