"""The `[orders]` table of a site file."""

from __future__ import annotations

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator

from edge.files.schema import FilePath, Name, shown
from edge.files.table.fields import Codes, Phrase, TableFields
from edge.plant.text import Text

_CLOCK = "([01]?[0-9]|2[0-4]):([0-5][0-9])"
SHIFT_SPAN = re.compile(f"{_CLOCK} ?- ?{_CLOCK}")


def _unit(value: object) -> str | float:
    if value in ("t", "kg"):
        return str(value)
    if isinstance(value, int | float) and not isinstance(value, bool) and 1e-6 <= value <= 1e6:
        return float(value)
    raise ValueError(
        Text(
            'must be "t", "kg" or the tonnes in one unit, such as 0.907185; found {value}', value=shown(value)
        )
    )


def _span(text: str) -> str:
    if not SHIFT_SPAN.fullmatch(text):
        raise ValueError(
            Text('must be a start and an end such as "06:00-14:00", found {text}', text=shown(text))
        )
    return text


class OrderFields(TableFields):
    file: FilePath | None = None
    columns: Codes[Phrase] = Field(default_factory=dict)
    """What the column under each heading holds, as a heading that needs no setting."""
    status: Codes[Literal["make", "skip"]] = Field(default_factory=dict)
    units: Codes[Annotated[str | float, PlainValidator(_unit)]] = Field(default_factory=dict)
    shifts: Codes[Annotated[str, AfterValidator(_span)]] = Field(default_factory=dict)
    materials: Codes[Name] = Field(default_factory=dict)
