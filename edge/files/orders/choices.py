"""Settings that are chosen for one upload, and the lines that make them permanent in the site file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError
from edge.files.schema import Fields, validate
from edge.plant.text import Text

MAX_CHOICES_LENGTH = 10_000
_OF_THE_SITE_ALONE = ("file", "inbox", "settle_s")


class _OrdersOnly(Fields):
    format: Literal[1]
    orders: OrderFields


def order_settings(table: object, path: Path) -> OrderFields:
    """From the `[orders]` table of the file at `path`."""
    return validate(_OrdersOnly, {"format": 1, "orders": table}, path).orders


def with_choices(form: OrderFields, choices: str) -> OrderFields:
    """`choices` is a JSON object with the fields of `[orders]`. Its lists and tables add to the site's."""
    try:
        chosen = json.loads(choices or "{}")
        json.dumps(chosen, ensure_ascii=False).encode()  # Refuses half of a surrogate pair.
    except (ValueError, RecursionError):
        chosen = None
    if not isinstance(chosen, dict) or not chosen.keys().isdisjoint(_OF_THE_SITE_ALONE):
        raise InputError.at("settings", Text("must be a JSON object with settings that describe the table"))
    valid = order_settings(chosen, Path("settings"))
    changes = {}
    for name in valid.model_fields_set:
        new, old = getattr(valid, name), getattr(form, name)
        if isinstance(new, list):
            new = list(dict.fromkeys([*old, *new]))
        changes[name] = old | new if isinstance(new, dict) else new
    return form.model_copy(update=changes)


def site_lines(site: OrderFields, chosen: OrderFields) -> str:
    """TOML for each setting that differs from the site's, with all its entries."""
    changed = {name: value for name, value in chosen if value != getattr(site, name) and value is not None}
    return "\n".join(_lines(changed)).strip()


def _lines(changed: Mapping[str, Any]) -> Iterator[str]:
    if plain := {name: value for name, value in changed.items() if not isinstance(value, dict)}:
        yield "[orders]"
        yield from (f"{name} = {_toml(value)}" for name, value in plain.items())
    for name in (name for name in changed if name not in plain):
        yield f"\n[orders.{name}]"
        yield from (f"{_toml(code)} = {_toml(value)}" for code, value in changed[name].items())


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
