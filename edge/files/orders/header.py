"""A header of up to four rows, joined into one heading for each column.

A word from the row above or below is used only if it gives the heading a known meaning, as `max` does under
`D`. Any other is left over, and is then judged as a caption.
"""

from __future__ import annotations

from dataclasses import replace

from edge.files.orders.columns import Headings, Meaning
from edge.files.table.findings import Column, Findings
from edge.files.table.numbers import possible_values, unit_splits
from edge.files.table.sheet import MAX_COLUMNS, Row, Sheet, quoted, text_of
from edge.files.table.times import is_date
from edge.files.table.vocabulary import MAXIMUM, MINIMUM, any_of, words
from edge.plant.text import Text

_BOUNDS = {
    "min": any_of(MINIMUM),
    "max": any_of(MAXIMUM),
    "target": any_of("targets?, aims?, alvo, metas?, soll*"),
}
_FILLER = any_of(
    "limits?, limites?, values?, valores, grades?, contents?, teor*, chemistry, analysis, analyse, composi*, "
    "gehalte?, werte?, in, em, de, of"
)


class Header:
    def __init__(
        self, sheet: Sheet, rows: list[Row], at: int, headings: Headings, findings: Findings
    ) -> None:
        """`rows[at]` is the row that names most of an order's fields."""
        self._sheet, self._headings, self._findings = sheet, headings, findings
        self.row = rows[at]
        self.texts = [text_of(cell) for cell in self.row.cells[:MAX_COLUMNS]]
        self.left_over: list[Row] = []
        self.first, self.last = at, at
        while self.last < min(at + 2, len(rows) - 1) and self._join_below(rows[self.last + 1]):
            self.last += 1
        if at and self._join_above(rows[at - 1]):
            self.first -= 1
        self.rows = rows[self.first : self.last + 1]

    def _meaning(self, text: str) -> Meaning | None:
        return min(self._headings.meanings(text)[0], default=None)

    def _is_grade(self, text: str) -> bool:
        return any(meaning.parameter for meaning in self._headings.meanings(text)[0])

    def _joined(self, upper: str, lower: str) -> str | None:
        for text in (f"{upper} {lower}", f"{upper} {_essence(lower)}", f"{lower} {_essence(upper)}"):
            if text.strip() not in (upper, lower) and self._meaning(text):
                return text.strip()
        return None

    def _spread(self, row: Row, texts: list[str], index: int) -> tuple[int, bool]:
        """The nearest column at or before `index` that has a text, and whether that text surely covers it."""
        left = next((i for i in range(index, -1, -1) if texts[i]), index)
        return left, index <= self._sheet.merged.get((row.number, left), left)

    def _join_below(self, row: Row) -> bool:
        lower = [text_of(cell) for cell in row.cells[:MAX_COLUMNS]]
        if any(is_date(c) or (possible_values(c) and not self._meaning(text_of(c))) for c in row.cells):
            return False
        upper = self.texts + [""] * (len(lower) - len(self.texts))
        texts, rest, joins = list(upper), [""] * len(lower), 0
        for index, word in enumerate(lower):
            if word in ("", "-", "--", upper[index]):
                continue
            left, certain = self._spread(self.row, upper, index)
            if joined := self._joined(upper[left], word):
                texts[index], joins = joined, joins + 1
                if not certain and _essence(word) == "min" and _essence(lower[left]) == "target":
                    self._refuse_if_centred(row, upper, index)
            elif self._meaning(word) and not self._meaning(upper[index]):
                texts[index], joins = word, joins + 1
                rest[index] = upper[index]
            elif self._meaning(upper[index]):
                rest[index] = word
            else:
                texts[index] = f"{upper[left] if certain else ''} {word}".strip()
        if not joins:
            return False
        for index, word in enumerate(rest):
            if word and word == lower[index] and (meaning := self._meaning(upper[index])) and meaning.measure:
                cause = Text(
                    "{word} is not a unit or a limit that is known here; write one heading", word=quoted(word)
                )
                self._findings.refuse(self._sheet, row, Column(index, upper[index]), cause)
                rest[index] = ""
        self.texts = texts
        self._leave(row, rest)
        return True

    def _refuse_if_centred(self, row: Row, upper: list[str], index: int) -> None:
        """Over `min, target, max`, a name in the middle leaves `min` beside the parameter before."""
        if upper[index + 1 : index + 2] not in ([], [""]):
            cause = Text(
                "may belong to the heading on its left or on its right; merge the cells, or write one heading"
            )
            self._findings.refuse(self._sheet, row, Column(index, text_of(row[index])), cause)

    def _join_above(self, row: Row) -> bool:
        upper = [text_of(row[index]) for index in range(max(len(self.texts), len(row.cells[:MAX_COLUMNS])))]
        texts, used = self.texts + [""] * (len(upper) - len(self.texts)), set()
        for index, own in enumerate(texts):
            left, certain = self._spread(row, upper, index)
            meaning = self._meaning(own)
            if not own and self._meaning(upper[index]):
                texts[index] = upper[index]
            elif own and upper[left] and (joined := self._joined(upper[left], own)):
                if meaning and not certain and not (meaning.parameter and self._is_grade(texts[left])):
                    continue  # A title on the left says nothing about this column.
                changed = (self._meaning(joined), self._headings.meanings(joined)[1].replace("%", ""))
                if meaning and not certain and changed != (meaning, self._headings.meanings(own)[1]):
                    cause = Text(
                        "may or may not be under {upper}; repeat that above it, or merge the cells",
                        upper=quoted(upper[left]),
                    )
                    self._findings.refuse(self._sheet, self.row, Column(index, own), cause)
                texts[index] = joined
            else:
                continue
            used.add(left)
        if used:
            self.texts = texts
            self._leave(row, ["" if i in used or text == texts[i] else text for i, text in enumerate(upper)])
        return bool(used)

    def _leave(self, row: Row, texts: list[str]) -> None:
        if any(texts):
            self.left_over.append(replace(row, cells=list(texts)))


def _essence(label: str) -> str:
    """`Upper limits (ppm)` as `max ppm`. A label that says anything more is returned as it is."""
    for rest, unit in ((label, ""), *unit_splits(label)):
        plain = _FILLER.sub("", words(rest)).strip()
        bounds = [bound for bound, pattern in _BOUNDS.items() if pattern.fullmatch(plain)]
        if bounds or (unit and not plain):
            return " ".join([*bounds, unit]).strip()
    return label
