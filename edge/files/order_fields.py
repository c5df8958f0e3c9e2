"""The `[orders]` table of a site file."""

from __future__ import annotations

from typing import Literal

from edge.files.schema import Fields, FilePath


class OrderFields(Fields):
    file: FilePath | None = None
    inbox: FilePath | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
