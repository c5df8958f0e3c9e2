"""Which rows of a block hold results that count."""

from __future__ import annotations

from edge.files.samples.analytes import Analytes
from edge.files.samples.cells import NOT_DETECTED, is_result
from edge.files.samples.columns import Block
from edge.files.samples.fields import LabFields
from edge.files.samples.subjects import CONTROL, Subjects
from edge.files.samples.unused import NOT_FINAL
from edge.files.schema import shown
from edge.files.table.fields import by_code, code_key
from edge.files.table.findings import Column
from edge.files.table.sheet import CellError, Row, text_of
from edge.files.table.times import is_date
from edge.files.table.vocabulary import RELEASED, any_of, consists_of, says_stop, words
from edge.plant.text import Text

_STATISTIC = any_of(
    "number, count, n, average, avg, mean, median, maximum, max, minimum, min, range, sd, rsd, rsd %, "
    "% rsd, cv, std ?dev*, standard deviation, sigma, total, sum, media, mediana, maximo, minimo, "
    "desvio(?: padrao)?, mittelwert, anzahl, summe, standardabweichung, target, "
    "spec*(?: min| max)?, (?:certified|expected)(?: value)?, "
    "(?:upper|lower) limit"
)
_FINAL = any_of(
    "final*, valid*, verified, accepted, authori[sz]ed, reported, complete*, pass*, calculated, xrf [0-9], "
    "gultig"
)
_NOT_A_GRADE = any_of("intensit*, counts?, k?cps, raw")


class RowFilter:
    def __init__(
        self,
        block: Block,
        value_columns: list[Column],
        analytes: Analytes,
        subjects: Subjects,
        form: LabFields,
    ) -> None:
        self._block, self._value_columns, self._analytes = block, value_columns, analytes
        self._subjects, self._status = subjects, by_code(form.status)
        self._never_filled = [c for c in block.fields["status"] if all(r[c.index] == "" for r in block.rows)]

    def holds_results(self, row: Row) -> bool:
        block = self._block
        names = [text_of(block.cell(row, name)) for name in ("order", "silo", "subject")]
        if any(map(self._subjects.likelihood, names)) or self._analytes.find(
            text_of(block.cell(row, "analyte"))
        ):
            return True
        return any(
            is_result(row[column.index]) and not is_date(row[column.index]) for column in self._value_columns
        )

    def why_left_out(self, row: Row) -> str:
        block = self._block
        for text in (cell for cell in row.cells[: self._value_columns[0].index] if isinstance(cell, str)):
            own = self._subjects.likelihood(text) == 2 or self._analytes.find(text)
            if not own and _STATISTIC.fullmatch(words(text)) and (len(text) > 1 or text == row[0]):
                return Text("a statistic")
        for text in (text_of(row[column.index]) for column in block.fields["kind"]):
            if self._status.get(code_key(text)) != "use" and (
                CONTROL.search(words(text)) or _NOT_A_GRADE.search(words(text))
            ):
                return Text("its kind is {text}", text=shown(text))
            if self._status.get(code_key(text)) == "skip" or says_stop(text):
                return Text("its kind is {text}", text=shown(text))
        if self._status.get(code_key(method := text_of(block.cell(row, "method")))) == "skip" and method:
            return Text("its method is {method}", method=shown(method))
        for column in block.fields["status"] if self.holds_results(row) else ():
            if not self._is_final(text := text_of(row[column.index]), column):
                return Text("its status is {text}", text=shown(text))
        return ""

    def _is_final(self, status: str, column: Column) -> bool:
        plain = words(status)
        if stated := self._status.get(code_key(status)):
            return stated == "use"
        if consists_of(_FINAL, status) or consists_of(RELEASED, status) or NOT_DETECTED.fullmatch(plain):
            return True
        if says_stop(status) or NOT_FINAL.search(plain):
            return False
        if column in self._never_filled:
            return True
        raise CellError(
            Text(
                'the status {status} is not known; set it to "use" or "skip" in [lab.status]',
                status=shown(status),
            )
        )

    def check_shape(self, row: Row) -> None:
        block = self._block
        width = len(block.header.cells)
        used = {
            c.index
            for c in (*self._value_columns, *(c for columns in block.fields.values() for c in columns))
        }
        if row.hidden:
            raise CellError(Text("is hidden or filtered out; show it if it is a result, or else delete it"))
        if not row.struck.isdisjoint(used):
            raise CellError(Text("is struck through; delete what is struck, or remove that format"))
        ragged = block.sheet.separator == "," and len(row.cells) > max(width, len(block.rows[0].cells))
        if (
            ragged
            or any(cell != "" for cell in row.cells[width:])
            or (block.sheet.separator and len(row.cells) <= max(used))
        ):
            raise CellError(
                Text(
                    "has {count} cells and the header {width}; its values may be under the wrong headings",
                    count=len(row.cells),
                    width=width,
                )
            )
