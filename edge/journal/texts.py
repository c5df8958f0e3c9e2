"""How a `Text` is stored, so that it can be read later in any language.

Its English wording is stored with it. That is shown if a later release cannot use the rest.
"""

from __future__ import annotations

import json
from contextlib import suppress
from typing import Any

from pydantic_core import core_schema

from edge.plant.text import Text, restored, stored


def wording_of(text: str) -> str | None:
    """For the column beside an event's English text."""
    return json.dumps(stored(text), separators=(",", ":")) if isinstance(text, Text) else None


def with_wording(english: str, wording: Any) -> str:
    """`wording` is the stored form, or that as JSON. One that does not give `english` is not trusted."""
    with suppress(ValueError, TypeError, LookupError, AttributeError):
        if (
            wording
            and (text := restored(json.loads(wording) if isinstance(wording, str) else wording)) == english
        ):
            return text
    return english


_STRING_OR_TEXT = core_schema.union_schema(
    [
        core_schema.str_schema(),
        core_schema.no_info_after_validator_function(
            lambda found: with_wording(found["text"], found.get("wording")), core_schema.dict_schema()
        ),
    ],
    mode="left_to_right",
    serialization=core_schema.plain_serializer_function_ser_schema(
        lambda text: {"text": text, "wording": stored(text)} if isinstance(text, Text) else text
    ),
)


def keeping_texts(schema: Any) -> Any:
    """A record's pydantic schema, changed so that any string in it but a key may be a `Text`."""
    if isinstance(schema, list):
        return [keeping_texts(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if schema == {"type": "str"}:
        return _STRING_OR_TEXT
    return {name: part if name == "keys_schema" else keeping_texts(part) for name, part in schema.items()}
