"""One linear programme for a whole draft: every recipe, every fill's tonnes and every step's time.

The penalty of all blends shares one budget, so it is spent where it saves the most minutes. The one thing
that is not linear is a silo's grade, which moves with the tonnes of its fill and with what was left under
it. It is linearised about the draft, and those tonnes stay within `trust` of the draft's. With no trust the
programme is exact; otherwise the result is a proposal, which `follow` replays.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from math import inf

from edge.planning.floor import Floor
from edge.planning.linear import Programme
from edge.planning.problem import Job
from edge.planning.search.draft import INSTANT, Content, Draft, Pour, Slot, within_reach
from edge.planning.search.drift import Drift
from edge.planning.search.recipe_rows import RecipeRows
from edge.planning.search.standard import Standard

_NO_DRAW_T = 1e-7
_MOST_CHOICES = 16
"""Silos that one blend chooses from, besides those that it used before."""


@dataclass(frozen=True, slots=True)
class Prices:
    """The programme's duals, in objective minutes."""

    penalty: float
    minute: dict[Job, float]
    """Of a longer blend, for the blends that were free."""
    tonne: dict[tuple[int, int], float]
    """Of a draw, by silo and content number."""


@dataclass(slots=True)
class _Timed:
    """A step's end is its start variable + `constant` + `factor` × its length variable."""

    start: int
    length: int | None
    factor: float = 1.0
    constant: float = 0.0
    line: int | None = None
    waiting: list[int] = field(default_factory=list)
    """The rows in which something waits for its end."""


@dataclass(slots=True)
class _Balance:
    """What goes into and out of one content."""

    given_t: float
    terms: list[int] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)


class Schedule:
    def __init__(
        self, standard: Standard, basis: Floor, draft: Draft, free: Container[Job], trust: float, lean: float
    ) -> None:
        """Blends that are not `free` keep their recipes. `basis` is a like plan, which sets the scales."""
        self.standard, self.problem, self.draft, self.trust = standard, standard.problem, draft, trust
        self.programme = Programme()
        self._outset = outset = Floor(self.problem)
        self._drift = Drift(self.problem, self.programme, standard.deciding, trust)
        self._recipes = RecipeRows(standard, self.programme, self._drift, standard.prices(basis))
        self._lean = lean
        self._horizon = 1.5 * basis.makespan
        self._balances = [_Balance(tonnes) for tonnes in outset.tonnes]
        self._balance_rows: dict[tuple[int, int], int] = {}
        self._last_on_silo: list[_Timed | None] = [None] * len(outset.tonnes)
        self._last_on_line: dict[int, _Timed] = {}
        self._claimed_until = [-inf] * len(outset.tonnes)
        self._blends: list[tuple[Slot, _Timed, dict[int, int] | None]] = []
        self._fills: list[tuple[Pour, _Timed, int]] = []
        times = [slot.start for slot in draft.slots if slot.job in free]
        self._span = (min(times), max(times)) if 0 < len(times) < len(draft.slots) else (-inf, inf)
        draft.sort()
        for step, held in draft.walk(self.problem):
            if isinstance(step, Pour):
                self._add_fill(step, held[step.silo])
            else:
                self._add_blend(step, held, step.job in free)
        self._close()

    def solve(self, seconds: float) -> Draft | None:
        """Draws under a minimum dose are rounded to nothing or to that dose, and the rest solved again."""
        values = self.programme.solve(seconds)
        silos = self.problem.silos
        dosed = [(x, silos[s].min_dose_t) for *_, draws in self._blends for s, x in (draws or {}).items()]
        for last in (False, True):
            if values is None or not any(_NO_DRAW_T < values[x] < dose - _NO_DRAW_T for x, dose in dosed):
                break
            for x, dose in dosed:
                if dose and (last or _NO_DRAW_T < values[x] < dose - _NO_DRAW_T):
                    self.programme.bound(x, *((dose, inf) if values[x] > dose / 4 else (0.0, 0.0)))
            values = self.programme.solve(seconds)
        if values is None:
            return None
        slots = []
        for slot, timed, draws in self._blends:
            recipe = (
                {s: values[x] for s, x in draws.items() if values[x] > _NO_DRAW_T} if draws else slot.recipe
            )
            slots.append(slot._replace(start=values[timed.start], recipe=recipe))
        pours = [
            p._replace(start=values[timed.start], tonnes=values[tonnes]) for p, timed, tonnes in self._fills
        ]
        return Draft(slots, pours)

    def prices(self) -> Prices:
        duals = self.programme.duals()
        minute = {
            s.job: sum(duals[row] for row in timed.waiting) for s, timed, draws in self._blends if draws
        }
        tonne = {content: -duals[row] for content, row in self._balance_rows.items()}
        return Prices(self._recipes.penalty_price(duals), minute, tonne)

    def _wait(self, later: int, earlier: _Timed, minutes: float = 0.0) -> None:
        terms, factors = [later, earlier.start], [1.0, -1.0]
        if earlier.length is not None:
            terms, factors = [*terms, earlier.length], [*factors, -earlier.factor]
        earlier.waiting.append(self.programme.row(terms, factors, earlier.constant + minutes))

    def _add_blend(self, slot: Slot, held: Sequence[Content], is_free: bool) -> None:
        lp, plant, job, outset = self.programme, self.problem.plant, slot.job, self._outset
        contents = self._choices(slot, held) if is_free else [held[s] for s in slot.recipe]
        earliest = max(
            job.release_min, outset.line_free[slot.line], *[outset.ready_at[c.silo] for c in contents]
        )
        timed = _Timed(lp.variable(earliest), None, line=slot.line)
        draws = None
        if is_free:
            timed.length = lp.variable(job.tonnes * self.problem.belt_min_per_t)
            draws = self._recipes.add(slot, contents, timed.length)
            for s, x in draws.items():
                self._balances[s].terms.append(x)
                self._balances[s].factors.append(1.0)
        else:
            timed.constant = self.problem.minutes(job, slot.recipe) if slot.recipe else 0.0
            self._recipes.add_fixed(slot)
            for s, tonnes in slot.recipe.items():
                self._balances[s].given_t -= tonnes
        if before := self._last_on_line.get(slot.line):
            self._wait(timed.start, before, plant.changeover_min)
        self._last_on_line[slot.line] = timed
        awaited = {}
        for content in contents:
            if (before := self._last_on_silo[content.silo]) and before.line != slot.line:
                awaited[before.start] = before
            self._last_on_silo[content.silo] = timed
            self._claimed_until[content.silo] = slot.end
        for before in awaited.values():
            self._wait(timed.start, before, plant.assay_min if before.line is None else 0.0)
        if plant.alpha < 1 and job.due_min < self._horizon:
            self._wait(lp.variable(cost=1 - plant.alpha), timed, -job.due_min)
        self._blends.append((slot, timed, draws))

    def _choices(self, slot: Slot, held: Sequence[Content]) -> list[Content]:
        silos, job = self.problem.silos, slot.job
        contents = [
            content
            for content in within_reach(slot, job.material, held)
            if silos[content.silo].min_dose_t <= job.tonnes
            and (content.number or self._outset.usable_t(content.silo))
        ]
        if self.problem.plant.lines > 1:
            # A feeder that a blend on another line uses meanwhile stays with that one.
            taken = {s for s, until in enumerate(self._claimed_until) if until > slot.start + INSTANT}
            for other in self.draft.slots[len(self._blends) + 1 :][: 4 * self.problem.plant.lines]:
                if other.start < slot.end - INSTANT:
                    taken.update(other.recipe)
            contents = [c for c in contents if c.silo in slot.recipe or c.silo not in taken] or contents
        if len(contents) > _MOST_CHOICES:
            used = [content for content in contents if content.silo in slot.recipe]
            others = [content for content in contents if content.silo not in slot.recipe]
            others.sort(key=lambda c: sum(w * abs(c.grades[p] - target) for p, target, w in job.goals))
            contents = used + others[:_MOST_CHOICES]
        return contents

    def _add_fill(self, pour: Pour, content: Content) -> None:
        lp, problem, s, outset = self.programme, self.problem, pour.silo, self._outset
        silo, tripper = problem.silos[s], problem.plant.tripper
        leeway = self.trust * silo.capacity_t + 1e-7
        amounts = leeway if pour.ready >= self._span[0] and pour.start <= self._span[1] else 0.0
        tonnes = lp.variable(max(problem.least_fill_t, pour.tonnes - amounts), pour.tonnes + amounts)
        topping_up = tripper.top_up and outset.material[s] == pour.material
        most = min(silo.capacity_t if topping_up else silo.refill_below_t, pour.left_t + leeway)
        least = max(min(silo.reserve_t, pour.left_t), pour.left_t - leeway)
        left = lp.variable(min(least, most), most)
        self._drift.fill(pour, tonnes, left, outset.grades[s], content.grades, self._lean)
        outset.material[s], outset.grades[s] = pour.material, content.grades
        self._close_content(s, content.number - 1, left)
        self._balances[s] = _Balance(0.0, [left, tonnes], [-1.0, -1.0])
        lp.row([left, tonnes], [1.0, 1.0], high=silo.capacity_t)
        timed = _Timed(lp.variable(outset.idle_at[s] if self._fills else outset.fill_start(s)), tonnes)
        timed.factor = problem.tripper_min_per_t
        if self._fills:
            last, before, _ = self._fills[-1]
            self._wait(timed.start, before, 0.0 if last.silo == s else tripper.travel_min)
        if (user := self._last_on_silo[s]) and user.line is not None:
            self._wait(timed.start, user)
        self._last_on_silo[s] = timed
        self._fills.append((pour, timed, tonnes))

    def _close_content(self, s: int, number: int, left: int) -> None:
        balance = self._balances[s]
        terms, factors = [*balance.terms, left], [*balance.factors, 1.0]
        self._balance_rows[s, number] = self.programme.row(terms, factors, balance.given_t, balance.given_t)

    def _close(self) -> None:
        lp, problem = self.programme, self.problem
        fills: dict[int, int] = defaultdict(int)
        for pour in self.draft.pours:
            fills[pour.silo] += 1
        for s, silo in enumerate(problem.silos):
            least = silo.reserve_t if fills[s] else min(silo.reserve_t, self._outset.tonnes[s])
            self._close_content(s, fills[s], lp.variable(least))
        makespan = lp.variable(cost=problem.plant.alpha + 1e-5)
        for timed in self._last_on_line.values():
            self._wait(makespan, timed)
        self._recipes.close()
