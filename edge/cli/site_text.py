"""The commented site file that `init` and `simulate --site-dir` write."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from edge.control.records.calendar import BookedDelivery, BookedStop, Booking
from edge.control.settings import Mode, Settings
from edge.files.site.connections import Protocol
from edge.plant.calendar import EPOCH
from edge.plant.model import Plant, Spec
from edge.plant.plan import Method

Table = Mapping[str, object]

_LOGIN = {"user": "edge", "password_file": "plc.password", "password_credential": "plc-password"}
_COMMENTS = {
    "mode": '"shadow" writes nothing; "each" asks for every step; "shift" asks once a shift',
    "state_dir": 'the journal; under systemd, "/var/lib/furnace-edge"',
    "timeout_s": "for one whole read or write",
    "slot": "1 for an S7-1200 or S7-1500, 2 for an S7-300",
    "security": '"encrypt" takes the strongest policy that the server offers; "none" is for a test bench',
    "certificate": "`furnace-edge certificate make` writes this and the key",
    "server_certificate": "`furnace-edge certificate pin` fetches this",
    "private_key_credential": "under systemd, this credential replaces the file",
    "password_credential": "under systemd, this credential replaces the file",
    "shift_starts": "in local time",
    "scan_s": "seconds from one read of the PLC to the next",
    "level_tolerance_t": "how far a measured level may be from the true level",
    "grade_margin_pct": "the share of each grade window that is reserved for dosing error",
    "planner": '"search", or the simpler "aspt"',
    "seconds": "for each plan",
    "file": "a CSV or xlsx table, read at start-up",
    "inbox": "tables that are put in this folder are imported",
    "decimal": "the decimal mark in order tables",
    "lines": "conveyor lines that can blend at once",
    "belt_tph": "the most that a line carries",
    "changeover_min": "between two blends on a line",
    "assay_min": "from the end of a fill until its grades are known",
    "alpha": "1 minimises the makespan, 0 the tardiness",
    "cost_weight": "the weight of a blend's cost, relative to its deviation",
    "weight": "the weight of one percentage point off target",
    "min_fill_t": "the smallest fill",
    "travel_min": "from one silo to another",
    "top_up": "whether a silo that is not empty may take more of its material",
    "level": "the most that zero, scale and heap shape are off, and the noise's standard deviation",
    "feeder": "the most that a weigher is off, and that a dose misses its setpoint",
    "assay_sd": "the standard deviation of a silo's assay, in percentage points",
    "sample_sd": "the same for the sample of a batch",
    "sample_min": "from the end of a batch until its result comes",
    "feed_grades": "nominal, in percent",
    "refill_below_t": "at or under this it counts as empty",
    "min_dose_t": "the feeder doses nothing, or at least this",
    "reserve_t": "always stays in the silo",
    "drain_weight": "over 0, blends prefer to empty this silo",
    "stop_margin_min": "a step must be due to end this long before a planned stop",
    "max_batch_t": "a larger order is refused; set it to what a product silo holds",
    "mixed_charges": "the exported function block lets a blend draw several materials",
    "product_silos": "a batch holds one from its start until it is due",
    "moisture_pct": "of the mass as weighed; grades are of the dry matter",
    "materials": "all that it may be filled with",
    "ratios": "basicity and the like; an order's limits may name one",
    "products": "an order may name one as its material",
}


@dataclass(frozen=True, slots=True)
class SiteTemplate:
    plant: Plant
    mode: Mode
    protocol: Protocol
    connection: Table
    time_zone: str
    shift_starts: Sequence[str]
    orders: Table
    hmi_port: int
    control: Table = field(default_factory=dict)
    planning: Table = field(default_factory=dict)
    lab: Table = field(default_factory=dict)
    bookings: Sequence[Booking] = ()
    first_moisture_pct: Mapping[str, float] = field(default_factory=dict)


def site_text(template: SiteTemplate) -> str:
    return "\n".join(_lines(template)) + "\n"


def _lines(template: SiteTemplate) -> Iterator[str]:
    plant = template.plant
    settings, method = Settings(plant), Method()
    yield "# A furnace-edge site. Paths are relative to this file. A line that starts with # shows"
    yield "# a default or an example. After a change, run `furnace-edge check` on this file."
    yield from _fields({"format": 1, "name": plant.name, "mode": template.mode, "state_dir": "state"})
    login = _LOGIN if "certificate" in template.connection else {}
    connection = {"protocol": template.protocol, **template.connection}
    yield from _table("[connections.plc]", connection, {**login, "timeout_s": 4})
    yield from _table("[calendar]", {"time_zone": template.time_zone, "shift_starts": template.shift_starts})
    yield from _bookings(template.bookings, ZoneInfo(template.time_zone))
    defaults = {name: getattr(settings, name) for name in ("scan_s", "level_tolerance_t", "grade_margin_pct")}
    yield from _table("[control]", template.control, defaults | {"max_batch_t": settings.largest_batch_t})
    yield from _table("[planning]", template.planning, {"planner": method.planner, "seconds": method.seconds})
    yield from _table("[orders]", template.orders, {"file": "orders.csv", "inbox": "inbox", "decimal": ","})
    if template.lab:
        yield from _table("[lab]", template.lab)
    yield from _table("[hmi]", {"host": "127.0.0.1", "port": template.hmi_port})
    limits = ("lines", "belt_tph", "changeover_min", "assay_min", "alpha", "cost_weight", "product_silos")
    given = {name: getattr(plant, name) for name in limits}
    charges = {name: [*map(asdict, getattr(plant, name))] or None for name in ("ratios", "products")}
    yield from _table("[plant]", given | charges, _examples(plant))
    yield from _table("[plant.tripper]", asdict(plant.tripper))
    if plant.instruments is not None:
        yield from _table("[plant.instruments]", asdict(plant.instruments))
    yield from _array(
        "parameters", "Grade[k] in the PLC is the k-th of these.", [*map(asdict, plant.parameters)]
    )
    materials: list[Table] = [
        {
            "name": m.name,
            "feed_grades": m.feed_grades,
            "moisture_pct": m.moisture_pct or None,
            "spec": _spec(m.spec),
        }
        for m in plant.materials
    ]
    about = "The PLC's material codes count these from 1. spec has the limits for an order that gives none."
    yield from _array("materials", about, materials)
    silos = [asdict(s) | {"moisture_pct": template.first_moisture_pct.get(s.name)} for s in plant.silos]
    yield from _array("silos", "Silo[i] in the PLC is the i-th of these.", silos)


def _spec(spec: Spec) -> Table:
    return {name: asdict(limits) for name, limits in spec.items()}


def _examples(plant: Plant) -> Table:
    """For `[plant]`, with the plant's own names."""
    first, last = plant.parameters[0].name, plant.parameters[-1].name
    ratio = {"name": "B2", "weight": 100, "over": {first: 1}, "under": {last: 1}}
    product = {"name": "Charge 1", "mix": {m.name: {"min": 10} for m in plant.materials[:2]}}
    return {"belt_tph": 90, "product_silos": 4, "ratios": [ratio], "products": [product]}


def _bookings(bookings: Sequence[Booking], zone: ZoneInfo) -> Iterator[str]:
    def moment(minutes: float) -> datetime:
        return (EPOCH + timedelta(minutes=minutes)).astimezone(zone)

    stops = [
        {"what": stop.what, "from": moment(stop.from_min), "to": moment(stop.to_min)}
        for stop in bookings
        if isinstance(stop, BookedStop)
    ]
    deliveries = [
        {"material": load.material, "at": moment(load.at_min), "tonnes": load.tonnes}
        for load in bookings
        if isinstance(load, BookedDelivery)
    ]
    for name, entries in (("stops", stops), ("deliveries", deliveries)):
        if entries:
            yield from (f"{name} = [", *(f"    {_value(entry)}," for entry in entries), "]")


def _array(name: str, about: str, tables: Sequence[Table]) -> Iterator[str]:
    yield f"\n# {about}"
    for index, table in enumerate(tables):
        yield ("\n" if index else "") + f"[[plant.{name}]]"
        yield from _fields(table, comments=not index)


def _table(heading: str, given: Table, examples: Table | None = None) -> Iterator[str]:
    yield f"\n{heading}"
    yield from _fields(given)
    unused = {name: value for name, value in (examples or {}).items() if given.get(name) is None}
    yield from (f"# {line}" for line in _fields(unused))


def _fields(table: Table, comments: bool = True) -> Iterator[str]:
    for name, value in table.items():
        if name == "spec" and isinstance(value, Mapping):
            yield from (f"spec.{_key(parameter)} = {_value(limits)}" for parameter, limits in value.items())
        elif value is not None:
            comment = f"  # {_COMMENTS[name]}" if comments and name in _COMMENTS else ""
            yield f"{name} = {_value(value)}{comment}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_key(name)} = {_value(inner)}" for name, inner in value.items() if inner is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    # JSON's strings, numbers and lists are also TOML's, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
