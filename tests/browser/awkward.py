"""A plant with eleven parameters, whose names differ only at the start, in the middle, at the end, by case
or by spaces. Its orders are charges of four materials."""

import json

from tests.charges import SPEC, charges

_RENAMED = {
    "Rich ore": "High-grade manganese ore from the northern pit",
    "Lean ore": "Low-grade manganese ore from the northern pit",
    "Limestone": "Additive for the furnace charge, type A",
    "Coke": "Additive for the furnace charge, type a",
    "S1": "Dosing bunker 1 in the raw materials bay",
    "S2": "Dosing bunker 11 in the raw materials bay",
    "S3": "Dosing bunker  1 in the raw materials bay",
    "S4": "DOSING BUNKER 1 in the raw materials bay",
    "S5": "Dosing bunker 1 in the raw materials bay B",
    "Fe": "Iron, total, by titration",
    "SiO2": "Silica, total, by titration",
}
TRACES = [
    f"Trace element {element} in the dry matter" for element in ("P", "S", "As", "Pb", "Zn", "Cu", "Ni")
]
ORDERS = [
    *(f"{plant}-2027-W11-FURNACE2-STANDARD-0001" for plant in ("EAST", "WEST")),
    *(f"EAST-2027-{week}-FURNACE2-STANDARD-0001" for week in ("W12", "w12")),
    *(f"EAST-2027-W11-FURNACE2 {end}" for end in ("0002", " 0002")),
]


def awkward():
    """As raw JSON."""
    raw = charges(len(ORDERS), name="Ferroalloy works on the river, furnace 2")
    raw["parameters"] += [{"name": name, "weight": 1} for name in TRACES]
    for material in raw["materials"]:
        material["feed_grades"] |= dict.fromkeys(TRACES, 0.0123)
    for order, name in zip(raw["orders"], ORDERS, strict=True):
        order |= {"id": name, "tonnes": 10, "spec": SPEC | {trace: {"max": 0.0456} for trace in TRACES}}
    text = json.dumps(raw)
    for old, new in _RENAMED.items():
        text = text.replace(f'"{old}"', f'"{new}"')
    return json.loads(text)
