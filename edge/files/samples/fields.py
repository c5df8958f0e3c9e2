"""The `[lab]` table of a site file."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from edge.files.schema import Name
from edge.files.table.fields import Codes, Phrase, TableFields


class LabFields(TableFields):
    columns: Codes[Phrase] = Field(default_factory=dict)
    """By heading, or by a name such as `column F`: a field, `ignore`, or an analyte with its unit."""
    analytes: Codes[Name] = Field(default_factory=dict)
    status: Codes[Literal["use", "skip"]] = Field(default_factory=dict)
    subjects: Codes[Name] = Field(default_factory=dict)
    ignore_samples: list[Phrase] = Field(default_factory=list, max_length=300)
    file_name: Annotated[Phrase, Field(pattern=r"^[^*]*\*?[^*]*\{subject\}[^*]*\*?[^*]*$")] | None = None
    unit: Literal["%", "ppm"] | None = None
    detection_limits: dict[Name, Annotated[float, Field(gt=0, le=100)]] = Field(default_factory=dict)
    repeat_min: float = Field(default=5.0, ge=0, le=1440)
    repeat_tolerance_pct: float = Field(default=5.0, ge=0, le=200)
