"""The `[hmi]` table of a site file."""

from __future__ import annotations

from pydantic import Field

from edge.files.schema import Fields


class HmiFields(Fields):
    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
