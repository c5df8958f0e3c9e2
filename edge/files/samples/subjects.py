"""What a sample was taken from: a silo, an order's batch, or neither."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from pathlib import PurePath
from typing import NamedTuple

from edge.files.samples.fields import LabFields
from edge.files.schema import shown
from edge.files.table.fields import by_code, code_key
from edge.files.table.sheet import CellError
from edge.files.table.vocabulary import any_of, words
from edge.plant.text import Text

CONTROL = any_of(
    "(?:crm|srm|std|qc|qa|blk|oreas|nist|bcs|ecrm|giop|lcs|ccv|icv|blank|standard)(?:[0-9]+)?, reference, "
    "control, check, calib*, drift, monitor, spike, branco, blanco, padrao, patron, blind*, referenz*, "
    "kontroll*"
)
_LIKE_AN_ORDER = re.compile(r"[A-Za-z]{1,4}[0-9]{2,}")


class UnknownSubject(CellError):
    """The sample is of no silo or order. This does not spoil the file's other samples."""


class Subject(NamedTuple):
    name: str
    is_silo: bool


class Subjects:
    def __init__(self, silos: Sequence[str], form: LabFields, is_order: Callable[[str], bool] | None) -> None:
        self._silos, self._form, self._is_order = silos, form, is_order
        self._stated = by_code(form.subjects)
        self._silo, self.find = cache(self._find_silo), cache(self._find)

    def _find_silo(self, name: str) -> str | None:
        keys = (code_key(name), code_key(name).removeprefix("silo").strip(" -_:"))
        alike = [silo for silo in self._silos if code_key(silo) in keys]
        return name if name in self._silos else alike[0] if len(alike) == 1 else None

    def likelihood(self, name: str) -> int:
        """2 for a known name, 1 for one that looks like an order's where no orders are known, or 0."""
        if code_key(name) in self._stated or self._silo(name) or (self._is_order and self._is_order(name)):
            return 2
        return int(not self._is_order and bool(_LIKE_AN_ORDER.fullmatch(name)))

    def _find(self, name: str, kind: str = "") -> Subject | None:
        """None for a standard, a blank or an ignored sample. `kind` may be `order` or `silo`."""
        if any(fnmatchcase(code_key(name), code_key(pattern)) for pattern in self._form.ignore_samples):
            return None
        if self.likelihood(name) < 2 and CONTROL.search(words(name)):
            return None
        name = self._stated.get(code_key(name), name)
        silo, known_order = self._silo(name), bool(self._is_order and self._is_order(name))
        if silo and known_order and not kind:
            raise CellError(
                Text(
                    '{name} is both a silo and an order; put it in a column "silo" or "order"',
                    name=shown(name),
                )
            )
        if silo and kind != "order":
            return Subject(silo, True)
        near_silo = "silo" in words(name) or any(self._silo(part) for part in re.split(r"[\s_/()-]+", name))
        may_be_order = kind or (not near_silo and re.search("[0-9]", name))
        if kind != "silo" and (known_order or (not self._is_order and may_be_order)):
            return Subject(name, False)
        if kind == "silo":
            cause = Text("{name} is no silo", name=shown(name))
        else:
            cause = (
                Text("{name} is no order", name=shown(name))
                if kind
                else Text("{name} is no silo or order", name=shown(name))
            )
        raise UnknownSubject(
            Text("{cause}; name it in [lab.subjects], or list it in ignore_samples", cause=cause)
        )

    def in_file_name(self, file_name: str) -> str | None:
        stem = PurePath(file_name).stem
        if self._form.file_name:
            pattern = re.escape(self._form.file_name).replace(r"\*", ".*").replace(r"\{subject\}", "(.+?)")
            found = re.fullmatch(pattern, stem, re.IGNORECASE)
            return found[1] if found else None
        cuts = [-1, *(mark.start() for mark in re.finditer("[-_ ]", stem)), len(stem)][:12]
        parts = {stem[a + 1 : b] for a in cuts for b in cuts if a + 1 < b}
        best = max(map(self.likelihood, parts), default=0)
        names = [part for part in parts if best and self.likelihood(part) == best]
        names = [name for name in names if not any(name != other and name in other for other in names)]
        return names[0] if len(names) == 1 else None
