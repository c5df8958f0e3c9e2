"""The language of whoever reads what is being rendered. Outside a request it is English."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from edge.hmi.language.catalogue import ENGLISH_TAG, Language, language_of

_LANGUAGE: ContextVar[Language | None] = ContextVar("language", default=None)


def language() -> Language:
    return _LANGUAGE.get() or language_of(ENGLISH_TAG)


@contextmanager
def reading_in(chosen: Language) -> Iterator[None]:
    token = _LANGUAGE.set(chosen)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def translate(text: str) -> str:
    return language().translate(text)


def number(value: float, spec: str) -> str:
    """As `format(value, spec)`, with the reader's marks for decimals and thousands."""
    return language().number(format(value, spec))
