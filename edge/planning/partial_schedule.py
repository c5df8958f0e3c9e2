"""A schedule under construction: steps are appended one by one, each as early as it can run."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple

from edge.planning.assay import Assay
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe, Source


class BlendStep(NamedTuple):
    job: Job
    recipe: Recipe
    start: float
    end: float
    line: int
    penalty: float
    """Weighted deviation plus weighted cost, over all its tonnes."""


class FillStep(NamedTuple):
    silo: int
    material: int
    tonnes: float
    start: float
    end: float
    left_t: float
    """What the silo held before."""
    grades: Assay
    """What the silo holds after."""


Step = BlendStep | FillStep


class PartialSchedule:
    """Enforces the timing rules. The caller checks mass and grade, with `may_blend` and `room_t`."""

    def __init__(self, problem: ProblemData) -> None:
        outset, silos = problem.scenario.outset, problem.silos
        stock = [problem.scenario.stock[silo.name] for silo in silos]
        self.problem = problem
        self.material = [problem.material_number[held.material] for held in stock]
        self.tonnes = [held.tonnes for held in stock]
        self.grades = [problem.assay(held) for held in stock]
        self.idle_at = [max(0.0, outset.silo_free_min.get(silo.name, 0.0)) for silo in silos]
        self.ready_at = [
            max(idle, outset.silo_assayed_min.get(silo.name, 0.0))
            for idle, silo in zip(self.idle_at, silos, strict=True)
        ]
        """When a silo's last fill is over and assayed. `idle_at` is when its last step of any kind ends."""
        lines = problem.plant.lines
        self.line_free = [max(0.0, free) for free in (*outset.line_free_min, *[0.0] * lines)[:lines]]
        count = problem.product_silos or 0
        self.product_free = sorted([*outset.product_silo_free_min, *[0.0] * count], reverse=True)[:count]
        """When each product silo is free, the earliest last. Empty if they set no limit."""
        self.tripper_free = max(0.0, outset.tripper_free_min)
        self.tripper_at = problem.silo_number.get(outset.tripper_at or "")
        self.fed_t = [0.0] * len(problem.feeds)
        self.steps: list[Step] = []
        self.last_start = 0.0
        self.made = 0
        self.made_t = self.makespan = self.tardiness = self.penalty = 0.0
        """Tardiness is weighted by priority."""

    def copy(self) -> PartialSchedule:
        duplicate = copy(self)
        vars(duplicate).update(
            {name: list(value) for name, value in vars(self).items() if type(value) is list}
        )
        return duplicate

    @property
    def objective(self) -> float:
        alpha = self.problem.plant.alpha
        return alpha * self.makespan + (1 - alpha) * self.tardiness

    @property
    def penalty_per_t(self) -> float:
        """Deviation plus weighted cost, per tonne made."""
        return self.penalty / (self.made_t or 1.0)

    def blends(self) -> list[BlendStep]:
        return [step for step in self.steps if isinstance(step, BlendStep)]

    def fills(self) -> list[FillStep]:
        return [step for step in self.steps if isinstance(step, FillStep)]

    def unmade(self) -> list[Job]:
        if self.made == len(self.problem.jobs):
            return []
        made = {step.job for step in self.blends()}
        return [job for job in self.problem.jobs if job not in made]

    def next_start(self) -> float:
        """Blends start in the order in which they are added, as the controller runs them."""
        start = max(self.last_start, min(self.line_free))
        if self.product_free:
            start = max(start, self.product_free[-1])
        return self._clear_of_stops(start, 1e-3, ())[0] if self.problem.has_stops else start

    def usable_t(self, s: int) -> float:
        silo = self.problem.silos[s]
        tonnes = self.tonnes[s] - silo.reserve_t
        return tonnes if tonnes > EPSILON and tonnes >= silo.min_dose_t - EPSILON else 0.0

    def sources(self, material: int, by_min: float) -> list[Source]:
        """The silos of a material that are assayed by `by_min` and have usable stock."""
        return [
            Source(s, usable, self.grades[s], held)
            for s, held in enumerate(self.material)
            if held == material and self.ready_at[s] <= by_min + EPSILON and (usable := self.usable_t(s))
        ]

    def sources_of(self, materials: Sequence[int], by_min: float) -> list[Source]:
        return [source for material in materials for source in self.sources(material, by_min)]

    def is_empty(self, s: int) -> bool:
        return self.tonnes[s] <= self.problem.silos[s].refill_below_t + EPSILON

    def room_t(self, s: int, material: int) -> float:
        """How much of a material the tripper may put into a silo, once it is delivered; 0 if none."""
        problem = self.problem
        allowed = self.is_empty(s) or (problem.plant.tripper.top_up and self.material[s] == material)
        if not (allowed and problem.fillable[s] and problem.takes[s][material]):
            return 0.0
        room = min(problem.silos[s].capacity_t - self.tonnes[s], self.feed_left_t(material))
        return room if room >= problem.least_fill_t - EPSILON else 0.0

    def feed_left_t(self, material: int) -> float:
        return self.problem.feeds[material].arrivals.total_t - self.fed_t[material]

    def mix(self, recipe: Recipe) -> list[float]:
        total = sum(recipe.values())
        mixed = [0.0] * self.problem.layout.width
        for s, tonnes in recipe.items():
            share = tonnes / total
            for p, grade in enumerate(self.grades[s]):
                mixed[p] += share * grade
        return mixed

    def may_blend(self, job: Job, recipe: Recipe) -> bool:
        """Whether a recipe meets the rules of mass and grade, within the solver's tolerance."""
        slack = 1e-5
        for s, tonnes in recipe.items():
            silo = self.problem.silos[s]
            fits = silo.min_dose_t - slack <= tonnes <= self.tonnes[s] - silo.reserve_t + slack
            if not fits or self.material[s] not in job.materials:
                return False
        for m, least, most in job.shares:
            drawn = sum(tonnes for s, tonnes in recipe.items() if self.material[s] == m)
            if not least * job.tonnes - slack <= drawn <= most * job.tonnes + slack:
                return False
        for s, (least, most) in job.pins.items():
            if not least - slack <= recipe.get(s, 0.0) <= most + slack:
                return False
        return abs(sum(recipe.values()) - job.tonnes) <= slack and job.accepts(self.mix(recipe), slack)

    def blend_times(self, job: Job, recipe: Recipe, not_before: float = 0.0) -> tuple[float, float, int]:
        """The start, end and line that a blend would get."""
        free, minutes = self.line_free, self.problem.minutes(job, recipe)
        line = free.index(min(free))
        start = max(not_before, self.last_start, free[line], job.release_min)
        for s in recipe:
            start = max(start, self.idle_at[s], self.ready_at[s])
        if self.product_free:
            start = max(start, self.product_free[-1])
        if self.problem.has_stops:
            start, line = self._clear_of_stops(start, minutes, recipe)
        return start, start + minutes, line

    def _clear_of_stops(self, start: float, minutes: float, silos: Iterable[int]) -> tuple[float, int]:
        lines = list(enumerate(zip(self.line_free, self.problem.line_stops, strict=True)))
        while True:
            at, _, line = min(
                (stops.earliest(max(start, free), minutes), free, n) for n, (free, stops) in lines
            )
            start = max((self.problem.silo_stops[s].earliest(at, minutes) for s in silos), default=at)
            if start == at:
                return start, line

    def blend_penalty(self, job: Job, recipe: Recipe) -> float:
        mixed, penalty = job.layout.qualities(self.mix(recipe)), 0.0
        for p, target, weight in job.goals:
            penalty += job.tonnes * weight * abs(mixed[p] - target)
        for s, tonnes in recipe.items():
            penalty += tonnes * self.problem.cost_per_t[s]
        return penalty

    def blend(self, job: Job, recipe: Recipe, not_before: float = 0.0) -> BlendStep:
        start, end, line = self.blend_times(job, recipe, not_before)
        penalty = self.blend_penalty(job, recipe)
        for s, tonnes in recipe.items():
            self.tonnes[s] -= tonnes
            self.idle_at[s] = end
        self.line_free[line], self.last_start = end + self.problem.plant.changeover_min, start
        if self.product_free:
            self.product_free[-1] = max(end, job.due_min)
            self.product_free.sort(reverse=True)
        self.made += 1
        self.made_t += job.tonnes
        self.makespan = max(self.makespan, end)
        self.tardiness += job.priority * max(0.0, end - job.due_min)
        self.penalty += penalty
        step = BlendStep(job, recipe, start, end, line, penalty)
        self.steps.append(step)
        return step

    def fill_start(self, s: int) -> float:
        """No fill of the silo starts sooner. Stops and deliveries may delay it."""
        return max(self.tripper_free + self._travel_min(s), self.idle_at[s])

    def _travel_min(self, s: int) -> float:
        return 0.0 if self.tripper_at == s else self.problem.plant.tripper.travel_min

    def fill_times(
        self, s: int, material: int, tonnes: float, not_before: float = 0.0
    ) -> tuple[float, float]:
        """The start and end that a fill would get."""
        problem, travel = self.problem, self._travel_min(s)
        delivered = problem.feeds[material].arrivals.time_of(self.fed_t[material] + tonnes)
        start, minutes = max(not_before, self.fill_start(s), delivered), tonnes * problem.tripper_min_per_t
        while problem.has_stops:
            at = max(start, problem.tripper_stops.earliest(start - travel, travel + minutes) + travel)
            start = problem.silo_stops[s].earliest(at, minutes)
            if start == at:
                break
        return start, start + minutes

    def fill(self, s: int, material: int, tonnes: float, not_before: float = 0.0) -> FillStep:
        problem, left_t = self.problem, self.tonnes[s]
        start, end = self.fill_times(s, material, tonnes, not_before)
        self.grades[s] = problem.feeds[material].grades_after_fill(
            left_t, self.grades[s], self.fed_t[material], tonnes
        )
        self.material[s], self.tonnes[s] = material, left_t + tonnes
        self.fed_t[material] += tonnes
        self.idle_at[s], self.ready_at[s] = end, end + problem.plant.assay_min
        self.tripper_free, self.tripper_at = end, s
        step = FillStep(s, material, tonnes, start, end, left_t, self.grades[s])
        self.steps.append(step)
        return step
