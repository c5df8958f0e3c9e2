"""The parts of a laboratory's file that were not used. Each gets a notice or refuses the file."""

from __future__ import annotations

from collections.abc import Sequence, Set

from edge.files.samples.analytes import Analytes
from edge.files.samples.columns import Block, is_beside_a_result
from edge.files.samples.fields import LabFields
from edge.files.schema import shown
from edge.files.table import vocabulary as says
from edge.files.table.findings import Column, Findings
from edge.files.table.numbers import GRADE, unit_key
from edge.files.table.sheet import Row, Sheet, letters, text_of
from edge.files.table.times import is_date
from edge.files.table.vocabulary import any_of, names_zone, says_stop, words
from edge.plant.text import Text

NOT_FINAL = any_of(
    "prelim*, provisional, provisori*, pending, pendente, draft, unverified, unchecked, "
    "not (?:final*|valid*|verified), in progress, fail*, retest, rerun, re run, repeat, repetir, suspect, "
    "contaminat*, contaminad*, outlier, vorlaufig*, wiederholen"
)
_BASIS = any_of("wet basis, as received, base umida, ignited basis, calcined, loi free, base calcinada")
_SCALE = any_of("dilution, factor, multiplier, basis, diluicao, fator, verdunnung, faktor")
_OTHER_TIME = any_of(
    "analy*, anali*, receiv*, receb*, report*, measur*, finali*, approv*, eingang*, mess*, run"
)


def check_columns(
    block: Block, rows: Sequence[Row], found: Set[str], analytes: Analytes, findings: Findings
) -> None:
    """`rows` are those that gave results, and `found` the parameters that they gave."""
    for column in block.unknown:
        values = [text for text in dict.fromkeys(text_of(row[column.index]) for row in rows) if text]
        concern = (
            ""
            if column in block.stated or not values
            else _column_concern(block, column, values, found, analytes)
        )
        if concern:
            key = shown(column.heading or f"column {letters(column.index)}")
            cause = Text(
                "is not a known column, and {concern}; set what {key} holds in [lab.columns], or set it to"
                ' "ignore"',
                concern=concern,
                key=key,
            )
            findings.refuse(block.sheet, block.header, column, cause)
        elif values or column.heading:
            findings.note_column(
                block.sheet, column, Text("not used as a result") if values else Text("not used: empty")
            )


def _column_concern(
    block: Block, column: Column, values: Sequence[str], found: Set[str], analytes: Analytes
) -> str:
    heading = words(column.heading)
    for value in values:
        if (says_stop(value) and not says.ENDED.fullmatch(words(value))) or NOT_FINAL.search(words(value)):
            return Text("{value} may mean that a result is not valid", value=shown(value))
        if value in ("<", ">") or unit_key(value) in GRADE.units or _BASIS.search(words(value)):
            return Text("{value} may change what a result means", value=shown(value))
    if says.REMARK.search(heading) or is_beside_a_result(column.heading) or heading.endswith(" by"):
        return ""
    if (parameter := analytes.mentioned(column.heading)) and parameter not in found and block.analytes:
        return Text("may hold {parameter}", parameter=parameter)
    places = [other.index for other in block.analytes]
    if not heading and places and min(places) < column.index <= max(places) + 1:
        return Text("has values among the results")
    if _SCALE.search(heading) and set(values) - {"1", "1.0", "1,0", "dry", "Dry"}:
        return Text("may change what a result means")
    if is_date(values[0]):
        return (
            ""
            if block.column("taken") or _OTHER_TIME.search(heading)
            else Text("may be when the sample was taken")
        )
    if says.STATUS.search(heading) or says_stop(column.heading) or says.RELEASED.search(heading):
        return (
            "" if all(says.consists_of(says.RELEASED, value) for value in values) else Text("may be a status")
        )
    return ""


def check_text(
    sheet: Sheet, row: Row | None, text: str, form: LabFields, lacks: Set[str], findings: Findings
) -> None:
    """A caption, or with no `row` a comment. `lacks` has `unit` and `zone` if results do not state them."""
    plain, concern = words(text), ""
    if (says_stop(text) and not says.ENDED.fullmatch(plain)) or NOT_FINAL.search(plain):
        concern = Text("that results are not valid or not final")
    elif _BASIS.search(plain):
        concern = Text("that grades are not those of the dry material")
    elif "unit" in lacks and says.PPM.search(plain):
        concern = Text("the results' unit; write it in the headings, or set unit")
    elif "zone" in lacks and names_zone(text):
        concern = Text("a time zone; set time_zone")
    if concern and not form.ignores_text(text):
        findings.refuse(
            sheet,
            row,
            None,
            Text(
                "{text} may state {concern}. If it is only a remark, list it in ignore_text",
                text=shown(text),
                concern=concern,
            ),
        )
    elif row:
        findings.note_row(sheet, row, Text("not used: text, {text}", text=shown(text)))
    else:
        findings.note(sheet.place, Text("not used: a comment or text box, {text}", text=shown(text)))
