"""Scenario files: JSON, format 1."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from edge.files import plant_fields as fields
from edge.files.charge_fields import DrawFields, MixFields, Priority, to_mix, to_pins
from edge.files.document import read_json
from edge.files.problems import MAX_LISTED, InputError, Problem, nearest
from edge.files.schema import Fields, Name, shown, validate
from edge.plant.model import (
    TRIPPER,
    Delivery,
    Lot,
    Material,
    Order,
    Scenario,
    Stock,
    Stop,
    line_name,
    mix_name,
)

MAX_STOPS = 10_000
MAX_DELIVERIES = 10_000

_Moment = Annotated[float, Field(ge=-fields.MAX_MINUTES, le=fields.MAX_MINUTES)]


def _moment(value: object) -> datetime:
    try:
        moment = datetime.fromisoformat(value if isinstance(value, str) else "")
    except ValueError:
        raise ValueError(f"must be written like 2027-03-15T06:00:00-03:00, found {shown(value)}") from None
    if not 1971 <= moment.year <= 2100:
        raise ValueError(f"must be in the years 1971 to 2100, which a PLC's clock holds; found {moment.year}")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class _Lot(Fields):
    tonnes: fields.SomeTonnes
    grades: fields.GradeFields


class _Delivery(Fields):
    at_min: _Moment
    tonnes: fields.Tonnes


class _Stop(Fields):
    what: Name
    from_min: _Moment
    to_min: _Moment

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to_min <= self.from_min:
            raise ValueError(f"to_min {self.to_min:g} must be after from_min {self.from_min:g}")
        return self


class _Material(fields.MaterialFields):
    lots: list[_Lot] = Field(default_factory=list)
    deliveries: list[_Delivery] | None = Field(default=None, max_length=MAX_DELIVERIES)

    def material(self) -> Material:
        return replace(super().material(), lots=tuple(Lot(lot.tonnes, lot.grades) for lot in self.lots))


class _Silo(fields.SiloFields):
    material: fields.MaterialName
    tonnes: fields.Tonnes
    grades: fields.GradeFields
    moisture_pct: fields.Moisture = 0.0


class _Order(Fields):
    id: Name
    material: fields.MaterialName | None = None
    mix: MixFields | None = None
    tonnes: fields.SomeTonnes
    due_min: _Moment
    spec: fields.SpecFields
    release_min: fields.Minutes = 0.0
    draws: DrawFields = Field(default_factory=dict)
    priority: Priority = 1.0

    @model_validator(mode="after")
    def _material_or_mix(self) -> Self:
        if (self.material is None) == (self.mix is None):
            raise ValueError(f"needs material or mix, and has {'both' if self.mix else 'neither'}")
        return self

    def order(self) -> Order:
        spec, mix, pins = fields.to_spec(self.spec), to_mix(self.mix or {}), to_pins(self.draws)
        name = self.material or mix_name(mix)
        return Order(
            self.id, name, self.tonnes, self.due_min, spec, self.release_min, mix, pins, self.priority
        )


class _Scenario(fields.PlantFields):
    format: Literal[1]
    name: Name
    materials: list[_Material] = Field(min_length=1, max_length=fields.MAX_MATERIALS)
    silos: list[_Silo] = Field(min_length=1, max_length=fields.MAX_SILOS)
    orders: list[_Order] = Field(max_length=fields.MAX_ORDERS)
    shift_min: float = Field(default=480.0, ge=1, le=fields.MAX_MINUTES)
    start: Annotated[datetime, PlainValidator(_moment)] | None = None
    stops: list[_Stop] = Field(default_factory=list, max_length=MAX_STOPS)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    return parse_scenario(read_json(Path(path)), Path(path))


def parse_scenario(raw: object, path: Path = Path("scenario")) -> Scenario:
    """`raw` is the file's JSON value; `path` names it in errors."""
    file = validate(_Scenario, raw, path, fields.known_names(raw), list(fields.repeated_names(raw)))
    equipment = [*map(line_name, range(1, file.lines + 1)), TRIPPER, *(silo.name for silo in file.silos)]
    if unknown := [(n, stop.what) for n, stop in enumerate(file.stops) if stop.what not in equipment]:
        raise InputError(
            Problem(f"{path}: stops[{n}].what", f"there is no {shown(what)}; {nearest(what, equipment)}")
            for n, what in unknown[:MAX_LISTED]
        )
    return Scenario(
        plant=file.plant(file.name, file.materials, file.silos),
        stock={s.name: Stock(s.material, s.tonnes, s.grades, s.moisture_pct) for s in file.silos},
        orders=tuple(order.order() for order in file.orders),
        shift_min=file.shift_min,
        start=file.start,
        deliveries={
            material.name: tuple(Delivery(d.at_min, d.tonnes) for d in material.deliveries)
            for material in file.materials
            if material.deliveries is not None
        },
        stops=tuple(Stop(stop.what, stop.from_min, stop.to_min) for stop in file.stops),
    )
