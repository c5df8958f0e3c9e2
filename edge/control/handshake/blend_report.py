"""Judging the Result and the masses that the PLC reports for a blend."""

from __future__ import annotations

from collections.abc import Mapping

from edge.control.estimation import known_levels
from edge.control.handshake import results
from edge.control.inputs.process_image import ChannelImage, ProcessImage
from edge.control.records.steps import BlendWork
from edge.control.settings import Settings
from edge.control.transaction import Transaction
from edge.plant.text import Text

_STALL_MIN = 0.1
"""Feeders that stopped within this time of the first are named with it."""


def dosed_kg(settings: Settings, work: BlendWork, plc: ChannelImage) -> dict[str, int]:
    """By silo. The totaliser of a feeder that did not run may show a few kilograms either way."""
    ran = () if results.is_refusal(plc.result) else work.kg
    return {
        silo.name: kg
        for silo, kg in zip(settings.plant.silos, plc.kg, strict=True)
        if abs(kg) > settings.totaliser_deadband_kg or (kg > 0 and silo.name in ran)
    }


def reason_to_doubt(
    tx: Transaction, work: BlendWork, result: int, kg: Mapping[str, int], image: ProcessImage
) -> str | None:
    """Why the report cannot be what went into the batch."""
    silos = {silo.name: silo for silo in tx.settings.plant.silos}
    if unexpected := [name for name in kg if name not in work.kg]:
        return Text(
            "the PLC reports {kg} kg from {silo}, which had no setpoint",
            kg=kg[unexpected[0]],
            silo=unexpected[0],
        )
    if impossible := [name for name, mass in kg.items() if not 0 < mass <= 2000 * silos[name].capacity_t]:
        return Text(
            "the PLC reports {kg} kg from {silo}, which cannot be", kg=kg[impossible[0]], silo=impossible[0]
        )
    # A restart that resets the masses and keeps the ids looks like this.
    if not kg and not results.is_refusal(result):
        return Text("the PLC reports no masses")
    for name, setpoint in work.kg.items():
        short = kg.get(name, 0) < setpoint * (1 - tx.settings.dose_tolerance_pct / 100)
        if short and known_levels.lost_more_than(tx, silos[name], image.silos[name], kg.get(name, 0)):
            return Text(
                "{silo} has lost more than the {kg} kg that the PLC reports", silo=name, kg=kg.get(name, 0)
            )
    return None


def stalled_feeders(settings: Settings, work: BlendWork, result: int, kg: Mapping[str, int]) -> list[str]:
    """The silos whose feeder caused an abort. Of those that gave too little, it stopped first."""
    if result not in (results.FEEDER_JAMMED, results.RAN_EMPTY):
        return []
    plant = settings.plant
    belt_min = 0.06 * sum(work.kg.values()) / plant.belt_tph if plant.belt_tph else 0.0
    ran_min = {}
    for silo in plant.silos:
        if setpoint := work.kg.get(silo.name):
            share = max(kg.get(silo.name, 0), 0) / setpoint
            if share < 1 - settings.dose_tolerance_pct / 100:
                ran_min[silo.name] = share * max(0.06 * setpoint / silo.feeder_tph, belt_min)
    return [name for name, minutes in ran_min.items() if minutes <= min(ran_min.values()) + _STALL_MIN]
