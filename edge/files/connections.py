"""The `[connections.NAME]` tables of a site file."""

from __future__ import annotations

from typing import Literal

from edge.files.schema import Fields, FilePath


class Connection(Fields):
    protocol: Literal["opcua", "s7"]
    tag_map: FilePath
