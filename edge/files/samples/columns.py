"""What the headings of a laboratory's table mean."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

from edge.files.problems import InputError
from edge.files.samples.analytes import Analyte, Analytes
from edge.files.samples.fields import LabFields
from edge.files.schema import shown
from edge.files.table.fields import by_code, code_key
from edge.files.table.findings import Column
from edge.files.table.numbers import GRADE, possible_values, unit_splits
from edge.files.table.sheet import MAX_COLUMNS, Cell, Row, Sheet, letters, text_of
from edge.files.table.vocabulary import any_of, words
from edge.plant.text import Text

IGNORE = "ignore"
_FIELDS = {
    "sample": (
        "sample(?: (?:name|id|no|number|code|ident*|description))?(?: [0-9]+ [0-9]+)?, sampleid, name, id, "
        "ident*, lab (?:id|no|number), (?:(?:id|nome|codigo) (?:da )?)?amostra, muestra, probe, "
        "proben(?:name|nummer|bezeichnung| ?id| ?nr), echantillon, campione"
    ),
    "order": "order(?: (?:id|no|number))?, batch, heat, charge, ordem, pedido, lote, corrida, auftrag",
    "silo": "silo, bin, bunker",
    "subject": "subject, sampl(?:e|ing) point, ponto(?: de (?:amostragem|coleta))?, entnahme(?:ort|stelle)",
    "taken": (
        "taken(?: at)?, sampled(?: (?:at|on|date|date time))?, sampl(?:e|ing) date(?: time)?, "
        "date sampled, collected, collection date, (?:data (?:da |de )?)?(?:coleta|amostragem), "
        "probenahme(?:datum)?, entnahme(?:datum)?"
    ),
    "date": (
        "date, date ?time, date and time, timestamp, data, data (?:e )?hora, fecha, datum, "
        "datum (?:uhr)?zeit, zeitpunkt"
    ),
    "time": "time, sampl(?:e|ing) time, time sampled, hora, horario, uhrzeit, zeit, heure",
    "analyte": "(?:original )?chem name, "
    "analyte, element, compound, component, formula, parameter, determinand, analito, elemento, "
    "parametro, analyt, komponente",
    "result": (
        "(?:final )?result, mean, average, "
        "value, concentration, conc, content, grade, resultado, valor, teor, ergebnis, messwert, "
        "wert, gehalt"
    ),
    "unit": "(?:result )?units?, uom, unidade, unidad, einheit",
    "qualifier": "qualifier, prefix, operator, sign, qualificador, vorzeichen",
    "limit": "lld, lod, lor, loq, eql, dl, mdl, ld, lq, bg, "
    "detection limit, limite de deteccao, nachweisgrenze, nwg",
    "status": "(?:result |sample )?status, state, situacao, estado, freigabe",
    "kind": "kind, type, (?:sample|result|qc) type, qc(?: code)?, tipo, typ, probenart",
    "method": "method, metodo, methode, verfahren",
}
_PATTERNS = {name: any_of(headings) for name, headings in _FIELDS.items()}
_BESIDE = any_of("err*, sd, rsd, std, dev, sigma, [123]s, unc*, lod, lld, dl, fehler")
LIMIT_BESIDE = any_of("err*, lod, lld, dl")
"""Beside `< LOD`, a handheld analyser gives the limit in the column of the error."""


@dataclass(slots=True)
class Block:
    """A header and the rows under it. Many instruments write a new header when their analytes change."""

    sheet: Sheet
    header: Row
    fields: dict[str, list[Column]] = field(default_factory=lambda: defaultdict(list))
    analytes: dict[Column, Analyte] = field(default_factory=dict)
    unknown: list[Column] = field(default_factory=list)
    stated: set[Column] = field(default_factory=set)
    above: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def column(self, name: str) -> Column | None:
        return next(iter(self.fields.get(name, ())), None)

    def cell(self, row: Row, name: str) -> Cell:
        column = self.column(name)
        return row[column.index] if column else ""


class LabHeadings:
    def __init__(self, analytes: Analytes, form: LabFields) -> None:
        self.analytes = analytes
        self.meaning = cache(self._meaning)
        self._stated = dict.fromkeys(map(code_key, form.ignore_columns), IGNORE) | by_code(form.columns)
        for table, entries, fields in (
            ("columns", form.columns, (*_FIELDS, IGNORE)),
            ("analytes", form.analytes, (IGNORE,)),
        ):
            for code, value in entries.items():
                if value not in fields and not analytes.find(value):
                    cause = Text(
                        "{value} is not a parameter, an oxide of one, or one of {fields}",
                        value=shown(value),
                        fields=", ".join(fields),
                    )
                    raise InputError.at(f"[lab.{table}] {shown(code)}", cause)
        self._stated |= {code: IGNORE for code, value in by_code(form.analytes).items() if value == IGNORE}

    def stated(self, heading: str, index: int | None = None) -> str | None:
        by_place = None if index is None else self._stated.get(f"column {letters(index).lower()}")
        return by_place or self._stated.get(code_key(heading))

    def _meaning(self, heading: str, index: int | None = None) -> tuple[Analyte | str | None, str]:
        """An analyte or a field's name, and the unit in the heading."""
        stated = self.stated(heading, index)
        own_unit = next((u for _, u in unit_splits(heading) if u in GRADE.units or u == "utc"), "")
        if stated == IGNORE or stated in _FIELDS:
            return stated, own_unit
        if analyte := self.analytes.find(stated or heading):
            return analyte, analyte.unit or (own_unit if stated else "")
        for text, unit in ((heading, ""), *unit_splits(heading)):
            for name, pattern in _PATTERNS.items():
                if pattern.fullmatch(words(text)) and (not unit or unit == own_unit):
                    return name, unit
        return None, ""

    def header_score(self, row: Row) -> int:
        """How many headings are known. It is 0 for a row that cannot be a header of results."""
        cells = [(index, cell) for index, cell in enumerate(row.cells[:MAX_COLUMNS]) if cell != ""]
        if any(
            not isinstance(c, str) or (possible_values(c) and not self.analytes.find(c)) for _, c in cells
        ):
            return 0
        texts = [text for _, cell in cells if len(text := text_of(cell)) <= 60 and not text.endswith(":")]
        found = [meaning for text in texts if (meaning := self.meaning(text)[0]) and meaning != IGNORE]
        if "analyte" in found:
            return len(found) + 1 if len(cells) > 1 else 0
        return len(found) if len(found) > 1 and any(isinstance(m, Analyte) for m in found) else 0

    def block(self, sheet: Sheet, header: Row) -> Block:
        block = Block(sheet, header)
        for index, cell in enumerate(header.cells[:MAX_COLUMNS]):
            meaning, unit = self.meaning(text_of(cell), index)
            column = Column(index, text_of(cell), unit)
            if self.stated(column.heading, index):
                block.stated.add(column)
            if isinstance(meaning, Analyte):
                block.analytes[column] = meaning
            elif meaning in (None, IGNORE):
                block.unknown.append(column)
            else:
                block.fields[str(meaning)].append(column)
        return block


def is_beside_a_result(heading: str) -> bool:
    """Whether it heads a result's error or detection limit."""
    return bool(_BESIDE.search(words(heading))) or "±" in heading or "+/-" in heading
