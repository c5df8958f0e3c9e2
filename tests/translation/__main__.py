"""Bring every catalogue up to date, and list what is still to do. Name a locale such as es_CL to add it."""

import sys

from edge.hmi.language.catalogue import FOLDER
from tests.translation import catalogues
from tests.translation.extraction import marks
from tests.translation.unmarked import unmarked

to_do = [f"{mark.file}:{mark.line}: {mark.mistake}" for mark in marks() if mark.mistake]
to_do += [f"{place}: is not marked: {text!r}" for place, text in unmarked()]
for path in sorted({*catalogues.paths(), *(FOLDER / f"{locale}.po" for locale in sys.argv[1:])}):
    catalogue = catalogues.updated(path)
    catalogues.save(catalogue, path)
    to_do += [f"{path.name}: {key!r} {why}" for key, why in catalogues.problems(catalogue)]
print("\n".join(to_do) or "Every text is marked and translated.")
sys.exit(bool(to_do))
