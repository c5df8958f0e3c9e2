"""A small plant with round figures, and a controller's writes made by hand."""

from copy import deepcopy

from edge.files.scenario import parse_scenario
from simulators import VirtualPlc

LINE, OTHER_LINE, TRIPPER = "Line[1]", "Line[2]", "Tripper"


def _silo(name, material, tonnes, a, **more):
    built = {"capacity_t": 100, "refill_below_t": 10, "feeder_tph": 60}
    return {"name": name, "material": material, "tonnes": tonnes, "grades": {"A": a}, **built, **more}


PLANT = {
    "format": 1,
    "name": "rig",
    "start": "2027-03-15T06:00:00Z",
    "parameters": [{"name": "A", "weight": 1}],
    "tripper": {"rate_tph": 120, "min_fill_t": 5, "travel_min": 3},
    "materials": [
        {"name": "coke", "feed_grades": {"A": 30}, "lots": [{"tonnes": 20, "grades": {"A": 60}}]},
        {"name": "lime", "feed_grades": {"A": 5}},
    ],
    "silos": [
        _silo("S1", "coke", 50, 20),
        _silo("S2", "coke", 80, 40, min_dose_t=1, reserve_t=5),
        _silo("S3", "lime", 10, 10),
    ],
    "orders": [{"id": "P1", "material": "coke", "tonnes": 30, "due_min": 480, "spec": {}}],
    "lines": 2,
}


def scenario(**changes):
    return parse_scenario(deepcopy(PLANT) | changes)


def plant(**changes):
    return VirtualPlc(scenario(**changes), exact=True)


def offer_values(channel, offer_id, payload, order="P1", check=None):
    members = (
        ["Silo", "Material", "Kg"] if channel == TRIPPER else [f"Kg[{n + 1}]" for n in range(len(payload))]
    )
    values = dict(zip(members, payload, strict=True)) | ({} if channel == TRIPPER else {"Order": order})
    if check is None:
        check = (offer_id + sum((n + 1) * value for n, value in enumerate(payload))) % 1_000_003
    values |= {"Check": check, "OfferId": offer_id, "ReleaseId": offer_id}
    return {f"Edge.{channel}.{member}": value for member, value in values.items()}


def write_release(plc, channel, offer_id, payload, **more):
    for name, value in offer_values(channel, offer_id, payload, **more).items():
        plc.write(name, value)


def release(plc, channel, payload, **more):
    """Release the next id, scan once, and give the ledger's entry if the PLC took it up."""
    known = len(plc.ledger)
    write_release(plc, channel, known + 1, payload, **more)
    plc.scan(0, 0)
    return plc.ledger[-1] if len(plc.ledger) > known else None


def shown(plc, struct, *members):
    return tuple(plc.value(f"Plant.{struct}.{member}") for member in members)
