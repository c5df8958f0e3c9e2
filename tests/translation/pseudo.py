"""A language without Latin letters or decimal points, in which anything that is left in English shows."""

import re
from functools import cache

from babel.messages import Catalog

from edge.hmi.language.catalogue import Language, pieces
from tests.translation.extraction import template_catalogue
from tests.translation.unmarked import words_in

_TAG = "ru"  # For its month names and its decimal comma.


@cache
def pseudo_language():
    catalogue = Catalog(_TAG)
    catalogue.mime_headers = [("Plural-Forms", "nplurals=2; plural=(n != 1);")]
    for entry in filter(lambda entry: entry.id, template_catalogue()):
        string = tuple(map(_disguised, entry.id)) if entry.pluralizable else _disguised(entry.id)
        catalogue.add(entry.id, string, entry.locations, context=entry.context)
    return Language(_TAG, catalogue)


def _disguised(pattern):
    def hide(literal):
        hidden = re.sub(r"(<[^>]*>|&\w+;)|[A-Za-z]|(?<=\d)\.(?=\d)", lambda found: found[1] or "ж", literal)
        return hidden.replace("{", "{{").replace("}", "}}")

    return "".join(
        hide(literal) + ("" if name is None else f"{{{name}:{spec}}}")
        for literal, name, spec, _ in pieces(pattern)
    )


def english_in(text, names):
    """The words and decimal numbers that are neither translated nor one of the users' own `names`."""
    for name in sorted(names, key=len, reverse=True):
        if name in text:
            text = re.sub(rf"(?<![A-Za-z\d]){re.escape(name)}(?![A-Za-z\d])", " ", text)
    return words_in(text) | set(re.findall(r"(?<![\d.])\d+\.\d+(?![\d.])", text))


def names_at(plant):
    return {thing.name for thing in (plant, *plant.silos, *plant.orderable, *plant.qualities)}
