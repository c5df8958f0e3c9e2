"""A small plant whose orders are charges of two ores, limestone and coke, held to a basicity."""

from edge.files.scenario import parse_scenario

START = "2027-03-15T06:00:00+00:00"
MIX = {
    "Rich ore": {"min": 20},
    "Lean ore": {"min": 15},
    "Limestone": {"max": 14},
    "Coke": {"min": 4, "max": 8},
}
SPEC = {
    "Fe": {"min": 50, "target": 51.5, "max": 53},
    "C": {"min": 4.3, "target": 4.8, "max": 5.3},
    "B2": {"min": 1.3, "target": 1.4, "max": 1.5},
}
_FEEDS = {
    "Rich ore": (5, (62.0, 2.2, 0.1, 0.0)),
    "Lean ore": (9, (59.0, 4.0, 0.1, 0.0)),
    "Limestone": (2, (0.5, 2.0, 52.0, 0.0)),
    "Coke": (11, (0.8, 6.0, 0.5, 85.0)),
}
_NAMES = ("Fe", "SiO2", "CaO", "C")


def charges(count=3, *, limestone_t=30, deliveries=None, **changes):
    """As raw JSON. S1 to S4 hold the four materials, and S5 is an empty silo for limestone."""
    materials = [
        {"name": name, "moisture_pct": wet, "feed_grades": dict(zip(_NAMES, grades, strict=True))}
        | ({"deliveries": deliveries[name]} if name in (deliveries or {}) else {})
        for name, (wet, grades) in _FEEDS.items()
    ]
    held = zip([*materials, materials[2]], (70, 70, limestone_t, 30, 0), strict=True)
    silos = [
        {"name": f"S{n}", "material": m["name"], "materials": [m["name"]], "tonnes": tonnes}
        | {"grades": m["feed_grades"], "moisture_pct": m["moisture_pct"], "capacity_t": 80}
        | {"refill_below_t": 5, "feeder_tph": 20, "min_dose_t": 0.1}
        for n, (m, tonnes) in enumerate(held, 1)
    ]
    return {
        "format": 1,
        "name": "Charges",
        "start": START,
        "assay_min": 10,
        "parameters": [{"name": name, "weight": 10} for name in _NAMES],
        "ratios": [{"name": "B2", "weight": 200, "over": {"CaO": 1}, "under": {"SiO2": 1}}],
        "tripper": {"rate_tph": 60, "min_fill_t": 5, "travel_min": 2},
        "materials": materials,
        "silos": silos,
        "orders": [
            {"id": f"H{n}", "mix": MIX, "tonnes": 15, "due_min": 120 * n, "spec": SPEC}
            for n in range(1, count + 1)
        ],
    } | changes


def charge_plant(*args, **changes):
    return parse_scenario(charges(*args, **changes))
