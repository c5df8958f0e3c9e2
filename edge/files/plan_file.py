"""Plans and scenarios as JSON text, format 1, with one step, silo or order to a line."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields, is_dataclass

from edge.plant.figures import figures, planned_batches
from edge.plant.model import Order, Scenario
from edge.plant.plan import Plan

_DECIMALS = 9
"""With this many, rounding the draws does not change the grades, even for an order of a few kilograms."""


def plan_json(scenario: Scenario, plan: Plan, planner: Mapping[str, object]) -> str:
    """`planner` says how the plan was made, and is written as it is."""
    grades = {batch.order.id: batch.grades for batch in planned_batches(scenario, plan)}
    document = {
        "format": 1,
        "scenario": scenario.plant.name,
        "planner": planner,
        "figures": asdict(figures(scenario, plan)),
        "blends": [asdict(blend) | {"grades": grades[blend.order]} for blend in plan.blends],
        "fills": [asdict(fill) for fill in plan.fills],
        "unplanned": [asdict(unplanned) for unplanned in plan.unplanned],
    }
    return _text({key: _rounded(value) for key, value in document.items()})


def scenario_json(scenario: Scenario) -> str:
    """What `load_scenario` reads back. Optional fields are left out where they have their default."""
    plant = _given(scenario.plant)
    silos = [_given(silo) | _given(scenario.stock[silo.name]) for silo in scenario.plant.silos]
    start = {"start": scenario.start.isoformat()} if scenario.start else {}
    delivered = {name: {"deliveries": _plain(loads)} for name, loads in scenario.deliveries.items()}
    materials = [_given(material) | delivered.get(material.name, {}) for material in scenario.plant.materials]
    stops = {"stops": _plain(scenario.stops)} if scenario.stops else {}
    lists = {"materials": materials, "silos": silos, **stops, "orders": [*map(_order, scenario.orders)]}
    del plant["materials"], plant["silos"]
    return _text({"format": 1, **plant, "shift_min": scenario.shift_min, **start, **lists})


def _order(order: Order) -> dict[str, object]:
    unused = {"material" if order.mix else "mix", *(() if order.draws else ("draws",))}
    return {name: value for name, value in _given(order).items() if name not in unused}


def _given(value: object) -> dict[str, object]:
    assert is_dataclass(value)
    pairs = ((field, getattr(value, field.name)) for field in fields(value))
    return {field.name: _plain(v) for field, v in pairs if field.default is MISSING or v != field.default}


def _plain(value: object) -> object:
    if is_dataclass(value):
        return _given(value)
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    return [_plain(inner) for inner in value] if isinstance(value, tuple) else value


def _rounded(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_rounded(inner) for inner in value]
    return round(value, _DECIMALS) if isinstance(value, float) else value


def _text(document: Mapping[str, object]) -> str:
    def dumped(value: object) -> str:
        return json.dumps(value, allow_nan=False)

    def entry(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"  {dumped(item)}" for item in value) + "\n ]"
        return dumped(value)

    return "{\n" + ",\n".join(f" {dumped(key)}: {entry(value)}" for key, value in document.items()) + "\n}\n"
