"""Site files: TOML, format 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os.path import realpath
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from edge.control.records.calendar import Booking
from edge.control.settings import SCAN_S, STALE_S, Mode, Settings
from edge.files import plant_fields as fields
from edge.files.document import read_toml
from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError
from edge.files.samples.fields import LabFields
from edge.files.schema import Fields, FilePath, Name, validate
from edge.files.site.calendar_fields import CalendarFields
from edge.files.site.connections import Connection
from edge.files.site.hmi_fields import HmiFields
from edge.files.site.products import MAX_PRODUCTS, ProductFields, distinct
from edge.files.site.table_settings import check_table_settings
from edge.plant.calendar import Calendar
from edge.plant.plan import Method


@dataclass(frozen=True, slots=True)
class Site:
    path: Path
    state_dir: Path
    settings: Settings
    connections: Mapping[str, Connection]
    orders: OrderFields
    hmi: HmiFields
    lab: LabFields = field(default_factory=LabFields)
    bookings: tuple[Booking, ...] = ()


class _Control(Fields):
    """What is left out keeps the default in `Settings`."""

    scan_s: float | None = Field(default=None, ge=0.005, le=2)
    stale_s: float | None = Field(default=None, ge=0.5, le=60)
    ack_expiry_min: float | None = Field(default=None, gt=0, le=1440)
    offer_lead_min: float | None = Field(default=None, ge=0, le=1440)
    level_tolerance_t: float | None = Field(default=None, ge=0, le=1000)
    dose_tolerance_pct: float | None = Field(default=None, gt=0, le=50)
    grade_margin_pct: float | None = Field(default=None, ge=0, le=25)
    stray_pct: float | None = Field(default=None, ge=0, le=50)
    keep_filling: bool | None = None
    io_delay_s: float | None = Field(default=None, ge=0, le=30)
    totaliser_deadband_kg: float | None = Field(default=None, ge=0, le=1000)
    product_silo_per_batch: bool | None = None
    risk_pct: float | None = Field(default=None, ge=0.001, le=50)
    assays_from: Literal["plc", "laboratory"] | None = None
    stop_margin_min: float | None = Field(default=None, ge=0, le=240)
    mixed_charges: bool | None = None
    max_batch_t: float | None = Field(default=None, ge=0.001, le=fields.MAX_TONNES)

    @model_validator(mode="after")
    def _can_see_the_heartbeat(self) -> Self:
        scan_s, stale_s = self.scan_s or SCAN_S, self.stale_s or STALE_S
        if stale_s < 2 * scan_s:
            raise ValueError(f"stale_s {stale_s:g} must be at least twice scan_s {scan_s:g}")
        return self


class _Planning(Fields):
    """What is left out keeps the default in `Method`."""

    planner: Literal["aspt", "search"] | None = None
    seconds: float | None = Field(default=None, gt=0, le=600)
    deviation_allowance: float | None = Field(default=None, gt=0, le=100)


class _Silo(fields.SiloFields):
    moisture_pct: fields.Moisture | None = None


class _Plant(fields.PlantFields):
    materials: list[fields.MaterialFields] = Field(min_length=1, max_length=fields.MAX_MATERIALS)
    silos: list[_Silo] = Field(min_length=1, max_length=fields.MAX_SILOS)
    products: Annotated[list[ProductFields], AfterValidator(distinct)] = Field(
        default_factory=list, max_length=MAX_PRODUCTS
    )


class _Site(Fields):
    format: Literal[1]
    name: Name
    mode: Mode
    state_dir: FilePath
    calendar: CalendarFields
    plant: _Plant
    connections: dict[Name, Connection] = Field(min_length=1, max_length=16)
    control: _Control = _Control()
    planning: _Planning = _Planning()
    orders: OrderFields = OrderFields()
    hmi: HmiFields = HmiFields()
    lab: LabFields = LabFields()


def load_site(path: Path) -> Site:
    raw = read_toml(path)
    plant = raw.get("plant")
    file = validate(_Site, raw, path, fields.known_names(plant), list(fields.repeated_names(plant, "plant")))
    if file.lab.inbox and file.orders.inbox and realpath(file.lab.inbox) == realpath(file.orders.inbox):
        raise InputError.at(f"{path}: lab.inbox", "is also orders.inbox; give the laboratory its own folder")
    products, silos = tuple(product.product() for product in file.plant.products), file.plant.silos
    control = {"mixed_charges": any(len(product.mix) > 1 for product in products)}
    settings = Settings(
        plant=replace(file.plant.plant(file.name, file.plant.materials, silos), products=products),
        first_moisture_pct={silo.name: silo.moisture_pct for silo in silos if silo.moisture_pct is not None},
        mode=file.mode,
        calendar=Calendar(file.calendar.time_zone, tuple(file.calendar.shift_starts)),
        method=Method(**file.planning.model_dump(exclude_none=True)),
        **control | file.control.model_dump(exclude_none=True),
    )
    check_table_settings(path, settings.plant, file.orders, file.lab)
    bookings = file.calendar.bookings(path, settings.plant)
    return Site(
        path, Path(file.state_dir), settings, file.connections, file.orders, file.hmi, file.lab, bookings
    )
