"""One rehearsal, from the first scan until the book is done or nothing more can run."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from edge.control.commands.actions import AddSamples, Command
from edge.control.settings import Settings
from edge.control.view.build import view_of
from edge.plant.instruments import FeederAccuracy, Instruments, LevelAccuracy
from edge.plant.model import Scenario
from edge.plant.plan import Method
from edge.rehearsal.bench import Bench
from edge.rehearsal.faults import TimedFaults
from edge.rehearsal.operator import RehearsalOperator, shift_presses
from edge.rehearsal.pace import Pace, waited_for_min
from edge.rehearsal.result import Rehearsal, result_of
from edge.rehearsal.site import calendar_from, first_moisture_pct, site_settings
from simulators.operator import ScriptedOperator
from simulators.plc import VirtualPlc

PLAN_SECONDS = 0.2
_PATIENCE_MIN = 120.0


@dataclass(frozen=True, slots=True)
class Trial:
    """The conditions of a rehearsal."""

    method: Method = field(default_factory=lambda: Method(seconds=PLAN_SECONDS))
    """With `iterations` that are reached before `seconds`, a rehearsal is repeatable."""
    seed: int = 0
    """Of the plant's errors."""
    exact: bool = False
    samples: bool = True
    """If false, the site has no laboratory."""
    layered: bool = False
    error_scale: float = 1.0
    """The instruments err this many times as much as the site states."""
    states_instruments: bool = True
    """If false, they err all the same, but the site has no `[plant.instruments]`."""
    faults: Sequence[str] = ()
    """As for `--fault`. Times are seconds on the plant's clock."""
    script: Path | None = None
    mode: Literal["each", "shift"] = "each"


def rehearse(scenario: Scenario, trial: Trial, progress: Callable[[int], None] | None = None) -> Rehearsal:
    """`progress` is told how many orders are still open. Raises InputError for a fault that is not valid."""
    plc = VirtualPlc(_truth(scenario, trial), seed=trial.seed, exact=trial.exact, layered=trial.layered)
    faults = TimedFaults(plc, trial.script, trial.faults)
    with tempfile.TemporaryDirectory(prefix="furnace-edge-rehearsal-") as folder:
        bench = Bench(plc, _settings(scenario, plc, trial), Path(folder)).start()
        try:
            return _run(bench, faults, trial, progress)
        finally:
            bench.stop()


def _run(
    bench: Bench, faults: TimedFaults, trial: Trial, progress: Callable[[int], None] | None
) -> Rehearsal:
    plc, pace, standstill = bench.plc, Pace(bench, faults.moments_min), _Standstill(bench.plc, faults)
    at_the_panel = ScriptedOperator(plc, acknowledges=trial.mode == "each")
    at_the_screen, scans, samples = RehearsalOperator(), 0, 0
    while not scans or (bench.book.entries and not standstill.is_final()):
        faults.apply_due()
        at_the_panel.act()
        commands = at_the_screen.commands(bench.book, plc.minutes)
        if trial.mode == "shift":
            commands += shift_presses(view_of(bench.settings, *bench.running_scanner.latest))
        if (results := plc.laboratory.results(plc.minutes)) and trial.samples:
            samples += len(results)
            commands.append(Command("laboratory", AddSamples(tuple(results), "the laboratory")))
        bench.control(commands)
        scans += 1
        if progress is not None:
            progress(len(bench.book.entries))
        pace.pass_time()
    return result_of(bench, at_the_screen.answers, samples, scans, pace.forced_skips)


class _Standstill:
    """Nothing more can run once no material has moved for over a shift, with no wait or fault to come."""

    def __init__(self, plc: VirtualPlc, faults: TimedFaults) -> None:
        scenario, plant = plc.scenario, plc.scenario.plant
        waits_min = plant.assay_min + plant.changeover_min + plant.tripper.travel_min
        self._plc, self._limit_min = plc, min(scenario.shift_min, 1440) + waits_min + _PATIENCE_MIN
        self._since_min = max([0.0, *faults.moments_min, *waited_for_min(scenario)])
        self._stock = plc.stock()

    def is_final(self) -> bool:
        if self._plc.minutes - self._since_min < self._limit_min:
            return False
        before, self._stock, self._since_min = self._stock, self._plc.stock(), self._plc.minutes
        return self._stock == before


def _settings(scenario: Scenario, plc: VirtualPlc, trial: Trial) -> Settings:
    stated = scenario.plant.instruments if trial.states_instruments else None
    if stated is not None and not trial.samples:
        stated = replace(stated, sample_sd={}, sample_min=0.0)
    settings = site_settings(replace(scenario.plant, instruments=stated), trial.exact)
    calendar, moisture = calendar_from(plc.start, scenario.shift_min), first_moisture_pct(scenario)
    return replace(
        settings, mode=trial.mode, method=trial.method, calendar=calendar, first_moisture_pct=moisture
    )


def _truth(scenario: Scenario, trial: Trial) -> Scenario:
    if (stated := scenario.plant.instruments) is None:
        return scenario
    scale, level, feeder = trial.error_scale, stated.level, stated.feeder
    true = Instruments(
        LevelAccuracy(
            *(scale * x for x in (level.offset_pct, level.span_pct, level.cone_pct, level.noise_pct))
        ),
        FeederAccuracy(scale * feeder.bias_pct, scale * feeder.miss_pct),
        {name: scale * sd for name, sd in stated.assay_sd.items()},
        {name: scale * sd for name, sd in stated.sample_sd.items()},
        stated.sample_min,
    )
    return replace(scenario, plant=replace(scenario.plant, instruments=true))
