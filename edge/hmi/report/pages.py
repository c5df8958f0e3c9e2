"""What the two report pages share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment

from edge.control.wording import ORDER_STATUSES
from edge.hmi.language.reader import number
from edge.hmi.language.templates import environment
from edge.hmi.names import with_names
from edge.hmi.report.drawing import duration
from edge.hmi.screens.filters import MAX_COLUMNS, chance, exact
from edge.hmi.screens.labels import EVENT_KINDS, says_silo, user_label
from edge.plant.grades import breaches
from edge.plant.model import Grades, Limits, Plant, Spec
from edge.plant.text import Text, in_context, joined


@dataclass(frozen=True, slots=True)
class GradeCell:
    name: str
    value: str
    against: str
    breach: str


def grade_cells(plant: Plant, grades: Grades | None, spec: Spec) -> list[GradeCell]:
    cells = []
    for name in (parameter.name for parameter in plant.qualities):
        limits = spec.get(name, Limits())
        against = " / ".join(
            "–" if v is None else number(v, ".5g") for v in (limits.min, limits.target, limits.max)
        )
        grade = (grades or {}).get(name)
        breach = ""
        if grade is not None and breaches({name: grade}, {name: limits}):
            breach = (
                in_context("grade", "low")
                if limits.min is not None and grade < limits.min
                else in_context("grade", "high")
            )
        cells.append(
            GradeCell(
                name,
                "" if grade is None else _grade(grade),
                against * (limits != Limits()),
                breach,
            )
        )
    return cells


def _grade(percent: float) -> str:
    return number(percent, ".4f" if 0 < percent < 0.1 else ".3f")


def arpd_text(arpd: Mapping[str, float | None]) -> str:
    return joined(
        ", ",
        (
            Text("{name} {share:.2%}", name=name, share=value)
            for name, value in arpd.items()
            if value is not None
        ),
    )


def render(template: str, **values: Any) -> str:
    """`values` has the `plant`, and the ids of the `orders` that the page may name."""
    page = _environment().get_template(template)
    return with_names(values["plant"], values["orders"], lambda: page.render(values))


@cache
def _environment() -> Environment:
    templates = environment("edge.hmi.report")
    templates.filters |= {
        "chance": chance,
        "exact": exact,
        "grade": _grade,
        "duration": duration,
        "fixed": lambda value, digits: number(value, f",.{digits}f"),
    }
    templates.globals.update(ORDER_STATUSES=ORDER_STATUSES, EVENT_KINDS=EVENT_KINDS, user_label=user_label)
    templates.globals.update(says_silo=says_silo, MAX_COLUMNS=MAX_COLUMNS)
    return templates
