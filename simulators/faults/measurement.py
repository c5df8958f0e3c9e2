"""Faults of the instruments and the laboratory."""

from __future__ import annotations

from typing import Self

from pydantic import Field, ValidationInfo, model_validator

from edge.files.plant_fields import MAX_MINUTES
from simulators.faults.fault import ParameterName, PlantFault, SiloNumber, plc_of, set_membership
from simulators.instruments import TRIPPER_WEIGHER, Drift
from simulators.plc import VirtualPlc
from simulators.ports import ServerConditions


class TotaliserOffset(PlantFault, name="totaliser-offset"):
    silo: SiloNumber
    kg: int = Field(default=-1, ge=-1_000_000, le=1_000_000)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.instrument_faults.idle_kg[self.silo] = self.kg if on else 0


class LevelStuck(PlantFault, name="level-stuck"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(plc.instrument_faults.stuck_levels, self.silo, on)


class _Drifting(PlantFault):
    pct: float = Field(default=10.0, ge=-50, le=50)
    over_min: float = Field(default=480.0, ge=0, le=MAX_MINUTES)

    def _set_drift(self, drifts: dict[int, Drift], instrument: int, now: float, on: bool) -> None:
        if on:
            drifts.setdefault(instrument, Drift(self.pct, now, self.over_min))
        else:
            drifts.pop(instrument, None)


class LevelDrift(_Drifting, name="level-drift"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        self._set_drift(plc.instrument_faults.level_drifts, self.silo, plc.minutes, on)


class WeigherDrift(_Drifting, name="weigher-drift"):
    silo: SiloNumber | None = None

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        self._set_drift(plc.instrument_faults.weigher_drifts, self.silo or TRIPPER_WEIGHER, plc.minutes, on)


class AnalyserNoise(PlantFault, name="analyser-noise"):
    parameter: ParameterName | None = None
    sd: float = Field(default=0.1, gt=0, le=25)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        noise = plc.instrument_faults.analyser_sd
        for name in [self.parameter] if self.parameter else [p.name for p in plc.scenario.plant.parameters]:
            if on:
                noise[name] = self.sd
            else:
                noise.pop(name, None)


class _OfTheLaboratory(PlantFault):
    @model_validator(mode="after")
    def _takes_samples(self, info: ValidationInfo) -> Self:
        if not plc_of(info).laboratory.takes_samples:
            raise ValueError("no samples are taken: that needs instruments in the scenario, and no --exact")
        return self


class SampleMislabelled(_OfTheLaboratory, name="sample-mislabelled"):
    count: int = Field(default=1, ge=1, le=1_000_000)

    def happen(self, plc: VirtualPlc) -> None:
        plc.laboratory.to_mislabel += self.count


class LabSilent(_OfTheLaboratory, name="lab-silent"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.laboratory.silent = on
