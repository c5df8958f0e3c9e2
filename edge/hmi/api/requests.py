"""Request bodies. Their class names are released as schema names; see openapi.py."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from edge.control.alarms.annunciator import LONGEST_SHELF_MIN
from edge.control.settings import Settings
from edge.files.plant_fields import MAX_PARAMETERS, LimitFields, SomeTonnes
from edge.files.problems import InputError, Problem, nearest, printable
from edge.files.schema import Fields, Name, shown
from edge.plant.calendar import to_minutes
from edge.plant.model import Limits, Order, Spec

MAX_ORDERS = 2_000
MAX_ALARMS = 100
MAX_ID = 2**31 - 1


def _reason(text: str) -> str:
    if not text.strip():
        raise ValueError("must say why")
    return printable(" ".join(text.split()))


Reason = Annotated[str, Field(max_length=500), AfterValidator(_reason)]
TimeText = Annotated[
    str,
    Field(
        max_length=40,
        description="ISO 8601. Without an offset it is in the site's time zone.",
        examples=["2027-03-15T14:00"],
    ),
]
Revision = Annotated[int, Field(ge=1, le=MAX_ID, description="The order's revision as you last saw it.")]
AlarmKey = Annotated[str, Field(max_length=500)]


class OrderBody(Fields):
    id: Name
    material: Name
    tonnes: SomeTonnes
    due: TimeText
    release: TimeText | None = None
    spec: dict[Name, LimitFields] = Field(
        default_factory=dict,
        max_length=MAX_PARAMETERS,
        description="By parameter. What is left out comes from the material's spec; null means no limit.",
    )


class NewOrders(Fields):
    orders: list[OrderBody] = Field(min_length=1, max_length=MAX_ORDERS)


class ChangedOrder(OrderBody):
    revision: Revision


class Rejection(Fields):
    reason: Reason


class NamedOrder(Fields):
    id: Name


class OrderAndReason(NamedOrder):
    reason: Reason


class OrderAndNote(NamedOrder):
    note: Reason | None = None


class Resolution(NamedOrder):
    revision: Revision
    action: Literal["complete", "remake", "accept", "cancel"]


class SiloOut(Fields):
    silo: Name
    reason: Reason


class SiloBack(Fields):
    silo: Name


class NamedAlarms(Fields):
    keys: list[AlarmKey] = Field(min_length=1, max_length=MAX_ALARMS)


class Shelving(Fields):
    key: AlarmKey
    minutes: float = Field(ge=0, le=LONGEST_SHELF_MIN, description="Zero unshelves the alarm.")


def to_orders(bodies: dict[str, OrderBody], settings: Settings) -> tuple[Order, ...]:
    """Check orders against the plant. Each key of `bodies` is the prefix for that order's errors."""
    materials = {m.name: m for m in settings.plant.materials}
    parameters = [p.name for p in settings.plant.parameters]
    problems: list[Problem] = []
    orders: dict[str, Order] = {}

    def minutes(text: str, place: str) -> float:
        try:
            return to_minutes(parse_time(text, settings.calendar.zone))
        except ValueError as error:
            problems.append(Problem(place, str(error)))
            return 0.0

    for at, body in bodies.items():
        if body.id in orders:
            problems.append(Problem(f"{at}id", f"{shown(body.id)} is given twice"))
        if (material := materials.get(body.material)) is None:
            hint = nearest(body.material, materials)
            problems.append(Problem(f"{at}material", f"there is no material {shown(body.material)}; {hint}"))
        if unknown := next((name for name in body.spec if name not in parameters), None):
            hint = nearest(unknown, parameters)
            problems.append(Problem(f"{at}spec.{unknown}", f"there is no such parameter; {hint}"))
        spec = dict(_spec(body, material.spec if material else {}, parameters))
        for name, limits in spec.items():
            if limits.min is not None and limits.max is not None and limits.min > limits.max:
                problems.append(Problem(f"{at}spec.{name}", f"min {limits.min:g} is over max {limits.max:g}"))
        due_min = minutes(body.due, f"{at}due")
        release_min = 0.0 if body.release is None else minutes(body.release, f"{at}release")
        orders[body.id] = Order(body.id, body.material, body.tonnes, due_min, spec, release_min)
    if problems:
        raise InputError(problems)
    return tuple(orders.values())


def _spec(body: OrderBody, defaults: Spec, parameters: list[str]) -> Iterator[tuple[str, Limits]]:
    for name in parameters:
        given = body.spec[name].model_dump(exclude_unset=True) if name in body.spec else {}
        if (limits := replace(defaults.get(name, Limits()), **given)) != Limits():
            yield name, limits


def parse_time(text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text if ":" in text else "")
    except ValueError:
        raise ValueError(f"must be a date and a time such as 2027-03-15T14:00, found {shown(text)}") from None
    if not 1971 <= moment.year <= 2100:
        raise ValueError(f"must be in the years 1971 to 2100, found {moment.year}")
    if moment.tzinfo:
        return moment
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() < second.timestamp():
        raise ValueError(f"{text} comes twice as the clocks go back; give its offset, or another time")
    if first.timestamp() > second.timestamp():
        raise ValueError(f"{text} is skipped as the clocks go forward; give another time")
    return first
