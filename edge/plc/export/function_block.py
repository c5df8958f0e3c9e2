"""tagmaps/handshake.scl with one site's sizes and limits, and an example of its call."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from edge.files.shipped import shipped
from edge.plant.model import Plant
from edge.plc.export.pou import Pou, Scalar, Variable

INSTANCE = "FurnaceEdgeInstance"
EQUIPMENT = "FurnaceEdgeEquipment"
"""The example's global data: what the block takes from the equipment, and gives to it."""

_ROUNDING_T = 0.002
_SECTION = re.compile(r"^(VAR[ \w]*)\n(.*?)^END_VAR\n", re.M | re.S)
_VARIABLE = re.compile(r" *(\w+) : (?:ARRAY\[1\.\.(\w+)\] OF )?(\S+?)(?: := ([\d.]+|FALSE))?;(?: *// (.*))?")
_ABOUT = (
    "The PLC's side of the furnace-edge handshake. Call one instance once in every cycle.",
    "Written by `furnace-edge tags export`: export again when the site's silos, lines or limits change.",
    "It has never been loaded into a real PLC. It is no safety function: keep those in your program.",
)
_ABOUT_EXAMPLE = (
    "An example of the call. Run it once in every cycle, after the logic that writes Plant.Silo, both kinds",
    f"of Ready, and the tripper's position. Connect {EQUIPMENT} to your feeders and tripper.",
)


def handshake_block(plant: Plant, notes: Sequence[str] = (), allow_mix: bool = False) -> Pou:
    """The limits are start values of inputs, so a call may leave them out."""
    source = (shipped("tagmaps") / "handshake.scl").read_text("ascii")
    sizes = {"SILOS": len(plant.silos), "LINES": plant.lines}
    starts = _limits(plant) | {name: (size,) for name, size in sizes.items()} | {"AllowMix": (allow_mix,)}
    sections = {
        keyword: [_variable(line, sizes, starts) for line in lines.splitlines()]
        for keyword, lines in _SECTION.findall(source)
    }
    body = source.rpartition("END_VAR")[2].partition("END_FUNCTION_BLOCK")[0].strip()
    return Pou("FurnaceEdgeHandshake", (*_ABOUT, *notes), sections, body)


def equipment_signals(block: Pou) -> list[Variable]:
    """The inputs that are no limits, and the outputs."""
    inputs = [v for v in block.sections["VAR_INPUT"] if not v.start and v.name != "FirstScan"]
    return [replace(v, comment=f"To the block. {v.comment}".strip()) for v in inputs] + [
        replace(v, comment=f"From the block. {v.comment}".strip()) for v in block.sections["VAR_OUTPUT"]
    ]


def example_call(block: Pou) -> Pou:
    outputs = {variable.name for variable in block.sections["VAR_OUTPUT"]}
    arguments = ["FirstScan := NOT Started"] + [
        f"{v.name} {'=>' if v.name in outputs else ':='} {EQUIPMENT}.{v.name}"
        for v in equipment_signals(block)
    ]
    body = f"{INSTANCE}(\n    " + ",\n    ".join(arguments) + ");\nStarted := TRUE;"
    started = Variable("Started", "BOOL", comment="Not retentive, so it is FALSE after every restart.")
    return Pou("FurnaceEdgeExample", _ABOUT_EXAMPLE, {"VAR": [started]}, body)


def _limits(plant: Plant) -> dict[str, tuple[Scalar, ...]]:
    silos = plant.silos
    # The tolerance covers rounding alone: whole kilograms, and the precision of a Real in a large silo.
    # An instrument's error must not widen it, because the block would then allow a silo to overflow.
    tolerance_t = max(_ROUNDING_T, round(max(silo.capacity_t for silo in silos) / 2**22, 3))
    return {
        "CapacityT": tuple(float(silo.capacity_t) for silo in silos),
        "RefillBelowT": tuple(float(silo.refill_below_t) for silo in silos),
        "MinDoseT": tuple(float(silo.min_dose_t) for silo in silos),
        "ReserveT": tuple(float(silo.reserve_t) for silo in silos),
        "MinFillT": (float(plant.tripper.min_fill_t),),
        "TopUp": (plant.tripper.top_up,),
        "Materials": (len(plant.materials),),
        "ToleranceT": (tolerance_t,),
    }


def _variable(line: str, sizes: Mapping[str, int], starts: Mapping[str, tuple[Scalar, ...]]) -> Variable:
    found = _VARIABLE.fullmatch(line)
    assert found, f"handshake.scl has a declaration of another form: {line}"
    name, bound, type_name, start, comment = found.groups("")
    own = ((float if type_name == "REAL" else int)(start),) if start and name not in starts else ()
    return Variable(name, type_name, sizes[bound] if bound else 0, starts.get(name, own), comment)
