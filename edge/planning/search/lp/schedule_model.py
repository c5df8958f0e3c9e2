"""One LP for a whole plan structure: every recipe, every fill's tonnes and every step's time.

All blends share one penalty budget, so it is spent where it saves the most minutes. The only nonlinear term
is a silo's grade, which depends on the tonnes of its fill and of the heel under it. It is linearised around
the structure's values, and those tonnes stay within a trust region of size `trust`. With zero trust the LP is
exact. Otherwise its result is approximate, and `repair` makes it feasible.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from math import inf

from edge.planning.linear_program import LinearProgram
from edge.planning.partial_schedule import PartialSchedule
from edge.planning.problem_data import Job
from edge.planning.search.baseline import Baseline
from edge.planning.search.lp.grade_drift import GradeDrift
from edge.planning.search.lp.recipe_constraints import RecipeConstraints
from edge.planning.search.structure import (
    TIME_EPSILON,
    BlendSlot,
    FillSlot,
    PlanStructure,
    SiloContent,
    available_contents,
)

_NO_DRAW_T = 1e-7
_MAX_CHOICES = 16
"""How many silos a blend may choose from, in addition to those that it used before."""


@dataclass(frozen=True, slots=True)
class DualPrices:
    """The LP's dual values, in minutes of the objective."""

    penalty: float
    minute: dict[Job, float]
    """The price of one more minute, for each blend whose recipe was free."""
    tonne: dict[tuple[int, int], float]
    """The price of drawing one tonne, by silo and content number."""


@dataclass(slots=True)
class _Interval:
    """A step's end is its start variable + `constant` + `factor` × its length variable."""

    start: int
    length: int | None
    factor: float = 1.0
    constant: float = 0.0
    line: int | None = None
    waiting: list[int] = field(default_factory=list)
    """The precedence constraints that wait for this step's end."""


@dataclass(slots=True)
class _Balance:
    """The mass balance of one silo content."""

    given_t: float
    terms: list[int] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)


class ScheduleModel:
    def __init__(
        self,
        baseline: Baseline,
        basis: PartialSchedule,
        structure: PlanStructure,
        free: Container[Job],
        trust: float,
        lot_offset: float,
    ) -> None:
        """Blends that are not `free` keep their recipes. `basis` is a similar plan that sets the scales."""
        self.baseline, self.problem, self.structure, self.trust = baseline, baseline.problem, structure, trust
        self.lp = LinearProgram()
        self._outset = outset = PartialSchedule(self.problem)
        self._drift = GradeDrift(self.problem, self.lp, baseline.key_parameters, trust)
        self._recipes = RecipeConstraints(baseline, self.lp, self._drift, baseline.prices(basis))
        self._lot_offset = lot_offset
        self._horizon = 1.5 * basis.makespan
        self._balances = [_Balance(tonnes) for tonnes in outset.tonnes]
        self._balance_rows: dict[tuple[int, int], int] = {}
        self._last_on_silo: list[_Interval | None] = [None] * len(outset.tonnes)
        self._last_on_line: dict[int, _Interval] = {}
        self._claimed_until = [-inf] * len(outset.tonnes)
        self._blends: list[tuple[BlendSlot, _Interval, dict[int, int] | None]] = []
        self._fills: list[tuple[FillSlot, _Interval, int]] = []
        times = [slot.start for slot in structure.blends if slot.job in free]
        self._span = (min(times), max(times)) if 0 < len(times) < len(structure.blends) else (-inf, inf)
        structure.sort()
        for step, held in structure.walk(self.problem):
            if isinstance(step, FillSlot):
                self._add_fill(step, held[step.silo])
            else:
                self._add_blend(step, held, step.job in free)
        self._close()

    def solve(self, seconds: float) -> PlanStructure | None:
        """Draws under a minimum dose are rounded to nothing or to that dose, and the rest solved again."""
        values = self.lp.solve(seconds)
        silos = self.problem.silos
        dosed = [(x, silos[s].min_dose_t) for *_, draws in self._blends for s, x in (draws or {}).items()]
        for last in (False, True):
            if values is None or not any(_NO_DRAW_T < values[x] < dose - _NO_DRAW_T for x, dose in dosed):
                break
            for x, dose in dosed:
                if dose and (last or _NO_DRAW_T < values[x] < dose - _NO_DRAW_T):
                    self.lp.bound(x, *((dose, inf) if values[x] > dose / 4 else (0.0, 0.0)))
            values = self.lp.solve(seconds)
        if values is None:
            return None
        slots = []
        for slot, interval, draws in self._blends:
            recipe = (
                {s: values[x] for s, x in draws.items() if values[x] > _NO_DRAW_T} if draws else slot.recipe
            )
            slots.append(slot._replace(start=values[interval.start], recipe=recipe))
        fills = [
            p._replace(start=values[interval.start], tonnes=values[tonnes])
            for p, interval, tonnes in self._fills
        ]
        return PlanStructure(slots, fills)

    def prices(self) -> DualPrices:
        duals = self.lp.duals()
        minute = {
            s.job: sum(duals[row] for row in interval.waiting) for s, interval, draws in self._blends if draws
        }
        tonne = {content: -duals[row] for content, row in self._balance_rows.items()}
        return DualPrices(self._recipes.penalty_price(duals), minute, tonne)

    def _wait(self, later: int, earlier: _Interval, minutes: float = 0.0) -> None:
        terms, factors = [later, earlier.start], [1.0, -1.0]
        if earlier.length is not None:
            terms, factors = [*terms, earlier.length], [*factors, -earlier.factor]
        earlier.waiting.append(self.lp.row(terms, factors, earlier.constant + minutes))

    def _add_blend(self, slot: BlendSlot, held: Sequence[SiloContent], is_free: bool) -> None:
        lp, plant, job, outset = self.lp, self.problem.plant, slot.job, self._outset
        contents = self._choices(slot, held) if is_free else [held[s] for s in slot.recipe]
        earliest = max(
            job.release_min, outset.line_free[slot.line], *[outset.ready_at[c.silo] for c in contents]
        )
        interval = _Interval(lp.variable(earliest), None, line=slot.line)
        draws = None
        if is_free:
            interval.length = lp.variable(job.tonnes * self.problem.belt_min_per_t)
            draws = self._recipes.add(slot, contents, interval.length)
            for s, x in draws.items():
                self._balances[s].terms.append(x)
                self._balances[s].factors.append(1.0)
        else:
            interval.constant = self.problem.minutes(job, slot.recipe) if slot.recipe else 0.0
            self._recipes.add_fixed(slot)
            for s, tonnes in slot.recipe.items():
                self._balances[s].given_t -= tonnes
        if before := self._last_on_line.get(slot.line):
            self._wait(interval.start, before, plant.changeover_min)
        self._last_on_line[slot.line] = interval
        awaited = {}
        for content in contents:
            if (before := self._last_on_silo[content.silo]) and before.line != slot.line:
                awaited[before.start] = before
            self._last_on_silo[content.silo] = interval
            self._claimed_until[content.silo] = slot.end
        for before in awaited.values():
            self._wait(interval.start, before, plant.assay_min if before.line is None else 0.0)
        if plant.alpha < 1 and job.due_min < self._horizon:
            self._wait(lp.variable(cost=(1 - plant.alpha) * job.priority), interval, -job.due_min)
        self._blends.append((slot, interval, draws))

    def _choices(self, slot: BlendSlot, held: Sequence[SiloContent]) -> list[SiloContent]:
        silos, job = self.problem.silos, slot.job
        contents = [
            content
            for content in available_contents(slot, job.material, held)
            if silos[content.silo].min_dose_t <= job.tonnes
            and (content.number or self._outset.usable_t(content.silo))
        ]
        if self.problem.plant.lines > 1:
            # Do not take a feeder that an overlapping blend on another line uses.
            taken = {s for s, until in enumerate(self._claimed_until) if until > slot.start + TIME_EPSILON}
            for other in self.structure.blends[len(self._blends) + 1 :][: 4 * self.problem.plant.lines]:
                if other.start < slot.end - TIME_EPSILON:
                    taken.update(other.recipe)
            contents = [c for c in contents if c.silo in slot.recipe or c.silo not in taken] or contents
        if len(contents) > _MAX_CHOICES:
            used = [content for content in contents if content.silo in slot.recipe]
            others = [content for content in contents if content.silo not in slot.recipe]
            others.sort(key=lambda c: sum(w * abs(c.grades[p] - target) for p, target, w in job.goals))
            contents = used + others[:_MAX_CHOICES]
        return contents

    def _add_fill(self, fill: FillSlot, content: SiloContent) -> None:
        lp, problem, s, outset = self.lp, self.problem, fill.silo, self._outset
        silo, tripper = problem.silos[s], problem.plant.tripper
        leeway = self.trust * silo.capacity_t + 1e-7
        amounts = leeway if fill.ready >= self._span[0] and fill.start <= self._span[1] else 0.0
        tonnes = lp.variable(max(problem.least_fill_t, fill.tonnes - amounts), fill.tonnes + amounts)
        topping_up = tripper.top_up and outset.material[s] == fill.material
        most = min(silo.capacity_t if topping_up else silo.refill_below_t, fill.left_t + leeway)
        least = max(min(silo.reserve_t, fill.left_t), fill.left_t - leeway)
        left = lp.variable(min(least, most), most)
        self._drift.fill(fill, tonnes, left, outset.grades[s], content.grades, self._lot_offset)
        outset.material[s], outset.grades[s] = fill.material, content.grades
        self._close_content(s, content.number - 1, left)
        self._balances[s] = _Balance(0.0, [left, tonnes], [-1.0, -1.0])
        lp.row([left, tonnes], [1.0, 1.0], high=silo.capacity_t)
        interval = _Interval(lp.variable(outset.idle_at[s] if self._fills else outset.fill_start(s)), tonnes)
        interval.factor = problem.tripper_min_per_t
        if self._fills:
            last, before, _ = self._fills[-1]
            self._wait(interval.start, before, 0.0 if last.silo == s else tripper.travel_min)
        if (user := self._last_on_silo[s]) and user.line is not None:
            self._wait(interval.start, user)
        self._last_on_silo[s] = interval
        self._fills.append((fill, interval, tonnes))

    def _close_content(self, s: int, number: int, left: int) -> None:
        balance = self._balances[s]
        terms, factors = [*balance.terms, left], [*balance.factors, 1.0]
        self._balance_rows[s, number] = self.lp.row(terms, factors, balance.given_t, balance.given_t)

    def _close(self) -> None:
        lp, problem = self.lp, self.problem
        fills: dict[int, int] = defaultdict(int)
        for fill in self.structure.fills:
            fills[fill.silo] += 1
        for s, silo in enumerate(problem.silos):
            least = silo.reserve_t if fills[s] else min(silo.reserve_t, self._outset.tonnes[s])
            self._close_content(s, fills[s], lp.variable(least))
        makespan = lp.variable(cost=problem.plant.alpha + 1e-5)
        for interval in self._last_on_line.values():
            self._wait(makespan, interval)
        self._recipes.close()
