"""A language: its gettext catalogue, and its way of writing numbers and dates.

The .po files beside this module are read as they are, so there is no compiled file that could be stale.
"""

from __future__ import annotations

import gettext
import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache, lru_cache
from numbers import Real
from pathlib import Path
from string import Formatter

from babel import Locale
from babel.dates import format_date
from babel.messages import Catalog, Message
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol, get_group_symbol

from edge.plant.text import CONTEXT_END, SINGULAR_END, Items, Text, english_pattern, first_upper

FOLDER = Path(__file__).parent
ENGLISH_TAG = "en"
TAGS = (ENGLISH_TAG, *sorted(path.stem.replace("_", "-") for path in FOLDER.glob("*.po")))
"""The languages on offer, as browsers name them."""

_NAME_CODE = re.compile("%[aAbB]")
"""In a date's format: the name of its weekday or its month."""
_BABEL_PATTERNS = {"%a": "EEE", "%A": "EEEE", "%b": "MMM", "%B": "MMMM"}

Escape = Callable[[str], str]
Piece = tuple[str, str | None, str | None, str | None]
"""A pattern's literal text, then the name, format spec and conversion of the field that follows it."""


class Untranslated(LookupError):
    """The catalogue lacks a pattern."""


class Language:
    def __init__(self, tag: str, catalogue: Catalog | None = None) -> None:
        self.tag = tag
        self._catalogue = catalogue
        # An entry that the code no longer uses may still be in a journal.
        entries = [*catalogue.obsolete.values(), *catalogue] if catalogue is not None else []
        self._forms = {key_of(m): forms_of(m) for m in entries if m.id and not m.fuzzy and all(forms_of(m))}
        self._form_for = gettext.c2py(catalogue.plural_expr if catalogue is not None else "n != 1")
        self.script_patterns = {
            key: self._forms[key]
            for m in entries
            if any(file.endswith(".js") for file, _ in m.locations) and (key := key_of(m)) in self._forms
        }
        """By key, the translations that the pages' scripts need."""
        if catalogue is None:
            # A comma or a point between thousands could be read as a decimal mark.
            self.decimal_mark, self.thousands_mark = ".", "\u202f"
        else:
            locale = Locale.parse(tag, sep="-")
            self.decimal_mark, self.thousands_mark = get_decimal_symbol(locale), get_group_symbol(locale)
        self._marks = str.maketrans({".": self.decimal_mark, ",": self.thousands_mark})

    def number(self, written: str) -> str:
        """A number as Python formats it, with this language's marks."""
        return written.translate(self._marks)

    def translate(self, text: str) -> str:
        """Any other string than a `Text` is returned as it is.

        So is a `Text` of which any part has no translation. One sentence never mixes two ways of writing
        numbers.
        """
        if self._catalogue is None or not isinstance(text, Text):
            return text
        try:
            return self._fill(self._pattern(text.key, text.fields), text.fields, str)
        except LookupError:
            return text

    def fill(self, key: str, fields: Mapping[str, object], escape: Escape) -> str:
        """A template's own pattern, which may hold HTML. `escape` is applied to each field."""
        fields = {name: self.translate(v) if isinstance(v, Text) else v for name, v in fields.items()}
        try:
            return self._fill(self._pattern(key, fields), fields, escape)
        except LookupError:
            return self._fill(english_pattern(key, fields.get("n")), fields, escape)

    def _pattern(self, key: str, fields: Mapping[str, object]) -> str:
        if (forms := self._forms.get(key)) is not None:
            return forms[self._form_for(int(str(fields["n"])))] if SINGULAR_END in key else forms[0]
        if self._catalogue is not None and needs_translation(key):
            raise Untranslated(key)
        return english_pattern(key, fields.get("n"))

    def _fill(self, pattern: str, fields: Mapping[str, object], escape: Escape) -> str:
        return "".join(
            literal
            if name is None
            else literal + escape(self._field(fields[name], (spec or "").format_map(fields)))
            for literal, name, spec, _ in pieces(pattern)
        )

    def _field(self, value: object, spec: str) -> str:
        if isinstance(value, Text):
            text = self._fill(self._pattern(value.key, value.fields), value.fields, str)
            return first_upper(text) if spec == "capital" else text
        if isinstance(value, str):
            return value
        if isinstance(value, Items):
            return spec.join(self._field(item, "") for item in value)
        if isinstance(value, date):
            return format(value, _NAME_CODE.sub(lambda code: self._name(value, code[0]), spec))
        if isinstance(value, Real):
            return self.number(format(value, spec))
        return self._field(str(value), "")

    def _name(self, moment: date, code: str) -> str:
        return format_date(moment, _BABEL_PATTERNS[code], Locale.parse(self.tag, sep="-"))


@cache
def language_of(tag: str) -> Language:
    """`tag` is one of `TAGS`."""
    if tag == ENGLISH_TAG:
        return Language(tag)
    with (FOLDER / f"{tag.replace('-', '_')}.po").open("rb") as file:
        return Language(tag, read_po(file))


@cache
def language_names() -> dict[str, str]:
    """By tag, what each language calls itself."""
    return {tag: first_upper(Locale.parse(tag, sep="-").display_name or tag) for tag in TAGS}


@lru_cache(maxsize=4096)
def pieces(pattern: str) -> tuple[Piece, ...]:
    return tuple(Formatter().parse(pattern))


def needs_translation(key: str) -> bool:
    """Not if it only puts punctuation between its fields, as `{title}: {cause}` does."""
    return any(
        any(c.isalpha() for c in literal) or any(code in (spec or "") for code in ("%d", "%b"))
        for literal, _, spec, _ in pieces(key)
    )


def key_of(message: Message) -> str:
    key = message.id if isinstance(message.id, str) else SINGULAR_END.join(message.id)
    return f"{message.context}{CONTEXT_END}{key}" if message.context else key


def forms_of(message: Message) -> tuple[str, ...]:
    return (message.string or "",) if isinstance(message.string, str | None) else tuple(message.string)
