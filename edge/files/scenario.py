"""Scenario files: JSON, format 1."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from edge.files import plant_fields as fields
from edge.files.document import read_json
from edge.files.schema import Fields, Name, shown, validate
from edge.plant.model import Lot, Material, Order, Scenario, Stock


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


class _Material(fields.MaterialFields):
    lots: list[_Lot] = Field(default_factory=list)

    def material(self) -> Material:
        return replace(super().material(), lots=tuple(Lot(lot.tonnes, lot.grades) for lot in self.lots))


class _Silo(fields.SiloFields):
    material: fields.MaterialName
    tonnes: fields.Tonnes
    grades: fields.GradeFields


class _Order(Fields):
    id: Name
    material: fields.MaterialName
    tonnes: fields.SomeTonnes
    due_min: float = Field(ge=-fields.MAX_MINUTES, le=fields.MAX_MINUTES)
    spec: fields.SpecFields
    release_min: fields.Minutes = 0.0


class _Scenario(fields.PlantFields):
    format: Literal[1]
    name: Name
    materials: list[_Material] = Field(min_length=1, max_length=fields.MAX_MATERIALS)
    silos: list[_Silo] = Field(min_length=1, max_length=fields.MAX_SILOS)
    orders: list[_Order] = Field(max_length=fields.MAX_ORDERS)
    shift_min: float = Field(default=480.0, ge=1, le=fields.MAX_MINUTES)
    start: Annotated[datetime, PlainValidator(_moment)] | None = None


def load_scenario(path: Path) -> Scenario:
    return parse_scenario(read_json(path), path)


def parse_scenario(raw: object, path: Path = Path("scenario")) -> Scenario:
    """`raw` is the file's JSON value; `path` names it in errors."""
    file = validate(_Scenario, raw, path, fields.known_names(raw), list(fields.repeated_names(raw)))
    return Scenario(
        plant=file.plant(file.name, file.materials, file.silos),
        stock={s.name: Stock(s.material, s.tonnes, s.grades) for s in file.silos},
        orders=tuple(
            Order(o.id, o.material, o.tonnes, o.due_min, fields.to_spec(o.spec), o.release_min)
            for o in file.orders
        ),
        shift_min=file.shift_min,
        start=file.start,
    )
