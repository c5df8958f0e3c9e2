"""The `[orders]` table of a site file."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, field_validator

from edge.files.schema import Fields, FilePath, shown


class OrderFields(Fields):
    file: FilePath | None = None
    inbox: FilePath | None = None
    settle_s: float = Field(default=5.0, ge=0.05, le=3600)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_columns: list[str] = Field(default_factory=list, max_length=300)

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"order,18".decode(name or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(f'there is no encoding {shown(name)}; give one such as "cp1252"') from None
        return name
