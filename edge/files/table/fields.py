"""The settings that every kind of table shares, and looking up a file's text in them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, field_validator

from edge.files.schema import Fields, FilePath, shown
from edge.files.table.sheet import folded
from edge.plant.text import Text

Phrase = Annotated[str, Field(max_length=300)]
Value = TypeVar("Value")


class TableFields(Fields):
    inbox: FilePath | None = None
    settle_s: float = Field(default=5.0, ge=0.05, le=3600)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    time_zone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignore_columns: list[str] = Field(default_factory=list, max_length=300)
    ignore_text: list[Annotated[Phrase, Field(pattern=r"\S")]] = Field(default_factory=list, max_length=300)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"order,18".decode(name or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError(
                Text('there is no encoding {name}; give one such as "cp1252"', name=shown(name))
            ) from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if name is None else name)
        except (LookupError, ValueError, OSError):
            raise ValueError(
                Text('there is no time zone {name}; give one such as "UTC"', name=shown(name))
            ) from None
        return name

    def ignores_text(self, text: str) -> bool:
        return code_key(text).startswith(tuple(map(code_key, self.ignore_text)))


def code_key(text: str) -> str:
    """A code as it is compared: without differences of case and spacing."""
    return " ".join(folded(text).split())


def by_code(table: Mapping[str, Value]) -> dict[str, Value]:
    return {code_key(code): value for code, value in table.items()}


def _distinct(table: dict[str, Value]) -> dict[str, Value]:
    merged = by_code(table)
    for code, value in table.items():
        if merged[code_key(code)] != value:
            raise ValueError(Text("{code} has two meanings; case and spacing do not count", code=shown(code)))
    return table


Codes = Annotated[dict[Phrase, Value], Field(max_length=1000), AfterValidator(_distinct)]
"""A table that says what each of a file's codes means."""
