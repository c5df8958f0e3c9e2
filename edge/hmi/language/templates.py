"""Jinja environments whose output is escaped, and in the reader's language."""

from __future__ import annotations

from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from edge.hmi.language.catalogue import language_names
from edge.hmi.language.reader import language, number, translate
from edge.plant.text import CONTEXT_END, SINGULAR_END, Text


def environment(package: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: translate(value) if isinstance(value, Text) else value,
    )
    templates.globals.update(
        _=_text, plural=_plural, in_context=_in_context, language=language, language_names=language_names
    )
    templates.filters.update(translate=translate, number=number)
    return templates


def _text(pattern: str, /, **fields: object) -> Markup:
    return _filled(pattern, fields)


def _plural(one: str, many: str, /, **fields: object) -> Markup:
    return _filled(f"{one}{SINGULAR_END}{many}", fields)


def _in_context(context: str, pattern: str, /, **fields: object) -> Markup:
    return _filled(f"{context}{CONTEXT_END}{pattern}", fields)


def _filled(key: str, fields: Mapping[str, object]) -> Markup:
    """The pattern is a literal in a template, and so is trusted as HTML. Its fields are not."""
    return Markup(language().fill(key, fields, lambda field: str(escape(field))))
