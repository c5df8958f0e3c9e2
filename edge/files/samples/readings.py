"""From results as they are written to times, and to grades in percent."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from edge.files.samples.cells import written
from edge.files.samples.fields import LabFields
from edge.files.samples.results import Result
from edge.files.table.findings import Findings
from edge.files.table.numbers import GRADE, NumberReader, unit_of
from edge.files.table.sheet import CellError, quoted
from edge.files.table.times import TimeReader, has_clock
from edge.plant.model import Plant
from edge.plant.text import Text

_FAR_OFF = 20
"""A value with no unit that is this many times off every material's grade is taken to be in another unit."""


@dataclass(frozen=True, slots=True)
class Reading:
    result: Result
    moment: datetime | None
    has_clock: bool
    percent: float
    is_limit: bool


class Readings:
    def __init__(
        self, results: Sequence[Result], plant: Plant, zone: tzinfo, form: LabFields, findings: Findings
    ) -> None:
        self._results, self._plant, self._zone, self._form, self._findings = (
            results,
            plant,
            zone,
            form,
            findings,
        )
        self._numbers = NumberReader(form.decimal, ((r.value.number, GRADE, self._unit(r)) for r in results))
        self._times = TimeReader(form.date_order, {result.taken for result in results} - {""})

    def read(self) -> Iterator[Reading]:
        for result in self._wanted():
            try:
                moment = self._moment(result)
            except CellError as error:
                self._findings.refuse(
                    result.block.sheet, result.row, result.block.column("taken"), str(error)
                )
                continue
            try:
                if grade := self._grade(result):
                    yield Reading(result, moment, has_clock(result.taken), *grade)
            except CellError as error:
                self._findings.refuse(result.block.sheet, result.row, result.column, str(error))

    def _wanted(self) -> Iterator[Result]:
        """An oxide is converted only where the sample has no result for the parameter itself."""
        formulas = defaultdict(set)
        for r in (result for result in self._results if result.value.relation in ("equal", "below")):
            formulas[r.subject, r.label, r.taken, r.analyte.parameter].add(r.analyte.formula)
        for r in self._results:
            analyte, sheet = r.analyte, r.block.sheet
            given = formulas[r.subject, r.label, r.taken, analyte.parameter]
            if analyte.formula != analyte.parameter and analyte.parameter in given:
                self._findings.note_row(
                    sheet,
                    r.row,
                    Text(
                        "not used: {formula}, since {parameter} is given",
                        formula=analyte.formula,
                        parameter=analyte.parameter,
                    ),
                )
            elif not analyte.certain and analyte.parameter in ("FeO", "Fe3O4"):
                self._findings.note_row(
                    sheet,
                    r.row,
                    Text(
                        "not used: {formula} does not give {parameter}",
                        formula=analyte.formula,
                        parameter=analyte.parameter,
                    ),
                )
            elif not analyte.certain:
                cause = Text(
                    '{formula} may be only a part of {parameter}; set it to "{parameter}" or "ignore" in'
                    " [lab.analytes]",
                    formula=analyte.formula,
                    parameter=analyte.parameter,
                )
                self._findings.refuse(sheet, r.block.header, r.column, cause)
            else:
                yield r

    def _unit(self, result: Result) -> str:
        return result.unit or self._form.unit or ""

    def _moment(self, result: Result) -> datetime | None:
        if result.taken in ("", "-"):
            return None
        in_utc = any(c.unit == "utc" for name in ("taken", "time") for c in result.block.fields[name])
        return self._times.read(result.taken, UTC if in_utc else self._zone, timedelta(0))

    def _grade(self, result: Result) -> tuple[float, bool] | None:
        """In percent, and whether it is a detection limit."""
        (relation, number), analyte = result.value, result.analyte
        value = self._numbers.read(number, GRADE, self._unit(result)) if number != "" else 0.0
        if relation in ("none", "over"):
            if relation == "none":
                text = Text(
                    "{formula} in {column} has no result", formula=analyte.formula, column=result.column
                )
            else:
                text = Text(
                    "{formula} in {column} is over the range of its method",
                    formula=analyte.formula,
                    column=result.column,
                )
            self._findings.note_row(result.block.sheet, result.row, text)
            return None
        is_limit = relation == "below" or value < 0
        if is_limit and value <= 0:
            limit, unit = written(result.limit[0]).number, result.limit[1] or self._unit(result)
            value = self._numbers.read(limit, GRADE, unit) if limit != "" else 0.0
            if value <= 0:
                return self._stated_limit(result)
        percent = value * analyte.factor
        # Total iron that is given as Fe2O3 passes 100 % in magnetite, so the range holds after converting.
        if percent > 100:
            raise CellError(
                Text(
                    "{number} gives more than 100 % of {parameter}; state its unit",
                    number=quoted(number),
                    parameter=analyte.parameter,
                )
            )
        if not self._unit(result) and not unit_of(number) and not is_limit:
            self._check_scale(result, percent)
        return percent, is_limit

    def _stated_limit(self, result: Result) -> tuple[float, bool] | None:
        parameter = result.analyte.parameter
        if limit := self._form.detection_limits.get(parameter):
            return limit, True
        text = Text(
            "not used: {parameter} is below detection, and no limit is given here or in"
            " [lab.detection_limits]",
            parameter=parameter,
        )
        self._findings.note_row(result.block.sheet, result.row, text)
        return None

    def _check_scale(self, result: Result, percent: float) -> None:
        usual = [
            material.feed_grades.get(result.analyte.parameter, 0.0) for material in self._plant.materials
        ]
        if percent > _FAR_OFF * max(*usual, 0.1) or (min(usual) > 2 and percent < min(usual) / _FAR_OFF):
            raise CellError(
                Text(
                    "{number} has no unit, and as a percentage it is far from every material's grade; write"
                    " its unit in the heading, or set unit",
                    number=quoted(result.value.number),
                )
            )
