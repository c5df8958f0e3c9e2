"""Text for operators, which a screen can later show in another language.

A `Text` is a `str` that holds the English wording, so logs, the API and comparisons see a plain string. It
also keeps the pattern and the values that it was made from. Only the HMI looks those up in a catalogue.
Slicing it, adding to it or putting it in an f-string gives a plain string, which stays English.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from math import isfinite
from numbers import Integral, Real
from typing import Any

CONTEXT_END, SINGULAR_END = "\x04", "\x00"
"""A key is written as in a compiled gettext catalogue: `context CONTEXT_END singular SINGULAR_END plural`."""


class Text(str):
    """`Text("{silo} holds {tonnes:.1f} t", silo=name, tonnes=level)`, with a literal as its pattern.

    A field is a number, a date or time, another `Text`, or a string such as a name, which stays as it is.
    """

    __slots__ = ("fields", "key")
    key: str
    fields: Mapping[str, Any]

    def __new__(cls, pattern: str, /, **fields: object) -> Text:
        text = str.__new__(cls, pattern.format_map(fields))
        text.key, text.fields = pattern, fields
        return text

    def __str__(self) -> str:
        """Itself, so that `str(error)` of an exception is still a `Text`."""
        return self

    def __format__(self, spec: str) -> str:
        return first_upper(self) if spec == "capital" else str.__format__(self, spec)

    def __reduce__(self) -> tuple[object, ...]:
        return restored, (stored(self),)


class Items(tuple[str, ...]):
    """A field that lists strings. Its format spec is their separator."""

    def __format__(self, separator: str) -> str:
        return separator.join(self)


def plural(one: str, many: str, /, *, n: int, **fields: object) -> Text:
    """`plural("{n} order is late", "{n} orders are late", n=count)`."""
    return _keyed(f"{one}{SINGULAR_END}{many}", {"n": n, **fields})


def in_context(context: str, pattern: str, /, **fields: object) -> Text:
    """For a word whose translation depends on what it is said of: `in_context("order", "held")`."""
    return _keyed(f"{context}{CONTEXT_END}{pattern}", fields)


def joined(separator: str, items: Iterable[str]) -> Text:
    """As `separator.join(items)`. The separator is punctuation, and is not translated."""
    return _keyed(f"{{items:{separator}}}", {"items": Items(items)})


def sentences(*parts: str) -> Text:
    """Whole sentences, one after another. Empty ones are left out."""
    return joined(" ", filter(None, parts))


def listed(items: Iterable[str]) -> str:
    """Such as `A, B and C`."""
    *others, last = list(items) or [""]
    return Text("{others} and {last}", others=joined(", ", others), last=last) if others else last


def either(items: Iterable[str]) -> str:
    """Such as `A or B or C`. It is made of halves, as the journal cannot store a deeply nested text."""
    choices = list(items)
    if not (half := len(choices) // 2):
        return choices[0]
    return Text("{first} or {second}", first=either(choices[:half]), second=either(choices[half:]))


def first_few(clauses: Sequence[str], most: int) -> Text:
    """Such as `A; B; and 7 more`."""
    more = [Text("and {count} more", count=len(clauses) - most)] if len(clauses) > most else []
    return joined("; ", [*clauses[:most], *more])


def capitalised(text: str) -> str:
    return Text("{text:capital}", text=text) if isinstance(text, Text) else first_upper(text)


def first_upper(text: str) -> str:
    return text[:1].upper() + text[1:]


def escaped(text: str, escape: Callable[[str], str]) -> str:
    """With `escape` applied to a plain string, or to each plain string inside a `Text`."""
    if not isinstance(text, Text):
        return escape(text)

    def field(value: object) -> object:
        if isinstance(value, Items):
            return Items(escaped(item, escape) for item in value)
        return value if isinstance(value, Real | date) else escaped(str(value), escape)

    return _keyed(text.key, {name: field(value) for name, value in text.fields.items()})


def english_pattern(key: str, count: object) -> str:
    one, _, many = key.rpartition(CONTEXT_END)[2].partition(SINGULAR_END)
    return many if many and count != 1 else one


def stored(text: Text) -> list[Any]:
    """Its key and its fields, in the types of JSON."""
    return [text.key, {name: _stored_field(value) for name, value in text.fields.items()}]


def restored(form: list[Any]) -> Text:
    key, fields = form
    return _keyed(key, {name: _restored_field(value) for name, value in fields.items()})


def _keyed(key: str, fields: Mapping[str, object]) -> Text:
    text = str.__new__(Text, english_pattern(key, fields.get("n")).format_map(fields))
    text.key, text.fields = key, fields
    return text


def _stored_field(value: object) -> object:
    if isinstance(value, Items):
        return {"items": [_stored_field(item) for item in value]}
    if isinstance(value, date):
        return {"time": value.isoformat()}
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if isfinite(value) else {"float": str(value)}
    text = str(value)
    return stored(text) if isinstance(text, Text) else text


def _restored_field(value: Any) -> object:
    match value:
        case list():
            return restored(value)
        case {"items": items}:
            return Items(str(_restored_field(item)) for item in items)
        case {"time": time}:
            return datetime.fromisoformat(time)
        case {"float": number}:
            return float(number)
    return value
