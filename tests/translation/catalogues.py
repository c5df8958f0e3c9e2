"""Bringing a .po file up to date with the source, and what is wrong in one."""

import re
from collections import Counter

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from edge.hmi.language.catalogue import FOLDER, forms_of, key_of, pieces
from tests.translation.extraction import field_names, template_catalogue


def paths():
    return sorted(FOLDER.glob("*.po"))


def read(path):
    with path.open("rb") as file:
        return read_po(file)


def updated(path):
    """With an entry for each marked text. One that is no longer used stays, for the journals that hold it."""
    catalogue = read(path) if path.exists() else Catalog(path.stem, project="furnace-edge", fuzzy=False)
    for entry in list(catalogue.obsolete.values()):
        catalogue[entry.id] = entry
    catalogue.obsolete.clear()
    catalogue.update(template_catalogue(), no_fuzzy_matching=True, update_creation_date=False)
    catalogue.obsolete = {key: entry for key, entry in catalogue.obsolete.items() if all(forms_of(entry))}
    for entry in (*catalogue, *catalogue.obsolete.values()):
        entry.flags -= {
            "python-format",
            "python-brace-format",
        }  # Babel's guesses. `mistake` checks the fields.
    return catalogue


def save(catalogue, path):
    with path.open("wb") as file:
        write_po(file, catalogue, width=110, include_lineno=False)


def problems(catalogue):
    """The text of each entry that is missing or wrong, and why."""
    return [(key_of(entry), why) for entry in catalogue if entry.id and (why := mistake(entry))]


def mistake(entry):
    if entry.fuzzy or not all(forms_of(entry)):
        return "has no translation"
    english = entry.id[-1] if entry.pluralizable else entry.id
    for form in forms_of(entry):
        try:
            if field_names(form) | {"n"} != field_names(english) | {"n"} or _formats(form) - _formats(
                english
            ):
                return "has other fields, or other formats for its numbers"
        except ValueError:
            return "has a brace without its partner"
        if _markup(form) != _markup(english):
            return "has other HTML"
        # A template's text may be an attribute's value.
        in_template = any(file.endswith(".html") for file, _ in entry.locations)
        if in_template and form.count('"') > english.count('"'):
            return 'has a " that is not in the English; write “ and ”'
    if "n" in field_names(english) - field_names(forms_of(entry)[-1]):
        return "lacks {n}"
    if not entry.pluralizable and "n" in field_names(entry.string) - field_names(english):
        return "has other fields, or other formats for its numbers"
    return None


def _formats(pattern):
    """A translation may write a date in its own way, and may give a nested text a capital."""
    specs = ((name, spec) for _, name, spec, _ in pieces(pattern) if name is not None)
    return {(n, "date" if re.search("%[A-Za-z]", spec) else spec.replace("capital", "")) for n, spec in specs}


def _markup(pattern):
    return Counter(re.findall(r"</?[a-z][^<>]*>|[<>]|&(?!nbsp;)", pattern))
