"""Request bodies. Their class names are released as schema names; see openapi.py."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from edge.control.alarms.annunciator import LONGEST_SHELF_MIN
from edge.control.settings import Settings
from edge.files.charge_fields import (
    PinFields,
    Priority,
    ShareFields,
    mix_problem,
    pins_problem,
    to_mix,
    to_pins,
)
from edge.files.moment import parse_time
from edge.files.plant_fields import (
    MAX_MATERIALS,
    MAX_PARAMETERS,
    MAX_RATIOS,
    MAX_SILOS,
    LimitFields,
    SomeTonnes,
)
from edge.files.problems import InputError, Problem, nearest, printable, with_hint
from edge.files.schema import Fields, Name, shown
from edge.plant.calendar import to_minutes
from edge.plant.model import Limits, Material, Order, Plant, Product, Spec, mix_name
from edge.plant.order_limits import MIX_KEY, limit_key
from edge.plant.text import Text

MAX_ORDERS = 2_000
MAX_ALARMS = 100
MAX_ID = 2**31 - 1


def _reason(text: str) -> str:
    if not text.strip():
        raise ValueError(Text("must say why"))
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
    material: Name | None = Field(default=None, description="A material or a product. A `mix` needs none.")
    tonnes: SomeTonnes
    due: TimeText
    release: TimeText | None = None
    spec: dict[Name, LimitFields] = Field(
        default_factory=dict,
        max_length=MAX_PARAMETERS + MAX_RATIOS,
        description="By parameter or ratio. What is left out comes from the material; null means no limit.",
    )
    mix: dict[Name, ShareFields] | None = Field(
        default=None,
        max_length=MAX_MATERIALS,
        description="By material, in percent. It replaces a product's.",
    )
    draws: dict[Name, PinFields] = Field(default_factory=dict, max_length=MAX_SILOS, description="By silo.")
    priority: Priority = Field(default=1.0, description="Multiplies its lateness in the plan's objective.")


class NewOrders(Fields):
    orders: list[OrderBody] = Field(min_length=1, max_length=MAX_ORDERS)


class ChangedOrder(OrderBody):
    revision: Revision


class Rejection(Fields):
    reason: Reason
    no_feed_until: TimeText | None = Field(
        default=None, description="To reject a fill: enter a shortage of its material, and block no silo."
    )


class NamedOrder(Fields):
    id: Name


class OrderAndReason(NamedOrder):
    reason: Reason


class OrderAndNote(NamedOrder):
    note: Reason | None = None


class Cancellation(OrderAndReason):
    revision: Revision | None = None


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
    plant = settings.plant
    orderable, qualities = {named.name: named for named in plant.orderable}, [q.name for q in plant.qualities]
    problems: list[Problem] = []
    orders: dict[str, Order] = {}
    for at, body in bodies.items():
        if body.id in orders:
            problems.append(Problem(f"{at}id", Text("{body} is given twice", body=shown(body.id))))
        named = orderable.get(body.material or "")
        mix = to_mix(body.mix) if body.mix else dict(named.mix if isinstance(named, Product) else {})
        order = Order(
            body.id,
            body.material or mix_name(mix),
            body.tonnes,
            minutes_of(body.due, settings, f"{at}due", problems),
            dict(_spec(body, named.spec if named else {}, qualities)),
            0.0 if body.release is None else minutes_of(body.release, settings, f"{at}release", problems),
            mix,
            to_pins(body.draws),
            body.priority,
            _stated_limits(body),
        )
        if why := settings.too_large(body.tonnes):
            problems.append(Problem(f"{at}tonnes", why))
        found = (*_name_problems(body, plant, orderable), *_limit_problems(order, plant))
        problems += [Problem(at + field, cause) for field, cause in found]
        orders[body.id] = order
    if problems:
        raise InputError(problems)
    return tuple(orders.values())


def minutes_of(text: str, settings: Settings, place: str, problems: list[Problem]) -> float:
    try:
        return to_minutes(parse_time(text, settings.calendar.zone))
    except ValueError as error:
        problems.append(Problem(place, str(error)))
        return 0.0


def _name_problems(
    body: OrderBody, plant: Plant, orderable: Mapping[str, Material | Product]
) -> Iterator[tuple[str, str]]:
    material = body.material
    if material is None:
        yield from [] if body.mix else [("material", Text("is missing; give it, or a mix"))]
    elif body.mix and isinstance(orderable.get(material), Material):
        yield "material", Text("is one material, and the order has a mix too; keep one")
    # An order that was read from the API can be sent back as it is.
    elif material not in orderable and not (body.mix and set(material.split(" + ")) == body.mix.keys()):
        yield (
            "material",
            Text(
                "there is no material {material}; {nearest}",
                material=shown(material),
                nearest=nearest(material, orderable),
            ),
        )
    for field, cause, given, known in (
        (
            "spec",
            Text("there is no such parameter"),
            body.spec,
            [quality.name for quality in plant.qualities],
        ),
        (
            "mix",
            Text("there is no such material"),
            body.mix or {},
            [material.name for material in plant.materials],
        ),
        (
            "draws",
            Text("there is no such silo"),
            body.draws,
            [silo.name for silo in plant.silos] if body.draws else [],
        ),
    ):
        if unknown := next((name for name in given if name not in known), None):
            yield f"{field}.{unknown}", with_hint(cause, nearest(unknown, known))


def _limit_problems(order: Order, plant: Plant) -> Iterator[tuple[str, str]]:
    ratios = {ratio.name for ratio in plant.ratios}
    for name, limits in order.spec.items():
        if limits.min is not None and limits.max is not None and limits.min > limits.max:
            yield f"spec.{name}", Text("min {min:g} is over max {max:g}", min=limits.min, max=limits.max)
        for bound, value in asdict(limits).items() if name not in ratios else ():
            if value is not None and value > 100:
                yield (
                    f"spec.{name}.{bound}",
                    Text("must be less than or equal to 100, found {value:g}", value=value),
                )
    if order.mix and (cause := mix_problem(order.mix)):
        yield "mix", cause
    if cause := pins_problem(order):
        yield "draws", cause


def _stated_limits(body: OrderBody) -> tuple[str, ...]:
    keys = [limit_key(b, name) for name, given in body.spec.items() for b in sorted(given.model_fields_set)]
    return (*keys, MIX_KEY) if body.mix else tuple(keys)


def _spec(body: OrderBody, defaults: Spec, parameters: list[str]) -> Iterator[tuple[str, Limits]]:
    for name in parameters:
        given = body.spec[name].model_dump(exclude_unset=True) if name in body.spec else {}
        if (limits := replace(defaults.get(name, Limits()), **given)) != Limits():
            yield name, limits
