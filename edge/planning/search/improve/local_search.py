"""Local search on a plan's structure. After each move, the schedule LP sets recipes, tonnes and times."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from random import Random

from edge.planning.problem_data import Job
from edge.planning.search.construct.policy import mutated, perturbed
from edge.planning.search.improve import moves
from edge.planning.search.improve.evaluator import TOLERATED, Candidate, Evaluator
from edge.planning.search.improve.reassign import AssignmentCosts
from edge.planning.search.repair import repair
from edge.planning.search.structure import PlanStructure

_MAX_DRAWS = 1200
"""The limit on free blends × silos per material in one LP. A larger plan is solved in time windows."""
_TRUSTS = (0.02, 0.06, 0.15, 0.4)
_ROLLOUTS_PER_ENDING = 4


class LocalSearch:
    def __init__(self, evaluator: Evaluator, rng: Random) -> None:
        self.evaluator, self.rng = evaluator, rng
        materials = len({job.material for job in evaluator.problem.jobs})
        self._most_free = int(_MAX_DRAWS / min(20, max(3.75, len(evaluator.problem.silos) / materials)))
        self._neighbourhoods: list[Callable[[Candidate], Candidate | None]] = [
            self.reoptimise,
            partial(self._reassign, AssignmentCosts.reassign),
            partial(self._reassign, AssignmentCosts.relocate),
            self._rebuild_tail,
            *(
                partial(self._random_move, kinds)
                for kinds in (moves.BLEND_MOVES, moves.TIMING_MOVES, moves.FILL_MOVES)
            ),
        ]
        self._gain = [0.001, 0.004, 0.004, 0.002, 0.001, 0.001, 0.001]
        self._work = [1.0, 1.0, 1.0, 3.0, 1.0, 1.0, 1.5]
        """Moving averages for one try of each neighbourhood. Work is in `_unit`, about that of one LP."""
        self._unit = 1 + 0.25 * min(self._most_free, len(evaluator.problem.jobs))

    def step(self, current: Candidate, threshold: float = 0.0) -> Candidate:
        """Try one move, with adaptive choice of neighbourhood. Accept it unless worse by over `threshold`."""
        evaluator = self.evaluator
        rates = [gain / work for gain, work in zip(self._gain, self._work, strict=True)]
        # Each neighbourhood gets time in proportion to its recent gain, plus a minimum share.
        weights = [
            (r + 0.25 * max(rates) + 1e-12) / max(w, 0.5) for r, w in zip(rates, self._work, strict=True)
        ]
        kind = self.rng.choices(range(len(rates)), weights)[0]
        work, iterations = evaluator.work, evaluator.criterion.iterations
        found = self._refine(self._neighbourhoods[kind](current), current)
        evaluator.criterion.iterations = max(evaluator.criterion.iterations, iterations + 1)
        before = evaluator.score(current.schedule)
        after = evaluator.score(found.schedule) if found else before
        gain = (
            0.1
            if after[0] < before[0]
            else max(0.0, 1 - after[1] / (before[1] or 1.0)) * (after[0] == before[0])
        )
        self._gain[kind] += 0.15 * (min(gain, 0.02) - self._gain[kind])
        self._work[kind] += 0.15 * ((evaluator.work - work + 0.5) / self._unit - self._work[kind])
        if found and after <= (before[0], before[1] * (1 + threshold)):
            evaluator.update_elasticity(found)
            return found
        return current

    def reoptimise(self, current: Candidate, trust: float | None = None) -> Candidate | None:
        """Solve the LP again for the same structure."""
        structure = PlanStructure.of(current.schedule)
        trust = self.rng.choice(_TRUSTS) if trust is None else trust
        return self.evaluator.solve_lp(current, structure, self._free(structure, None), trust)

    def intensify(self, current: Candidate) -> Candidate:
        """Apply the two moves that gain most on a plan from a rollout: solve its LP, then reassign orders."""
        evaluator = self.evaluator
        for change in (partial(self.reoptimise, trust=0.15), self._neighbourhoods[1]):
            found = self._refine(change(current), current)
            if found and evaluator.score(found.schedule) < evaluator.score(current.schedule):
                current = found
        return current

    def _refine(self, found: Candidate | None, current: Candidate) -> Candidate | None:
        """If a plan would be better but grade drift put it over budget, solve it with less trust."""
        evaluator = self.evaluator
        for trust in (0.04, 0.0):
            if found is None or not evaluator.score(found.schedule, inf) < evaluator.score(current.schedule):
                break
            if evaluator.baseline.excess(found.schedule) <= TOLERATED:
                break
            free = found.prices.minute if found.prices else None
            structure = PlanStructure.of(found.schedule)
            again = evaluator.solve_lp(found, structure, free or self._free(structure, None), trust)
            if again and evaluator.score(again.schedule) < evaluator.score(found.schedule):
                found = again
        return found

    def _free(self, structure: PlanStructure, around: float | None, most: int | None = None) -> set[Job]:
        """The blends whose recipes the LP may change: a time window, plus all that were moved."""
        structure.sort()
        count, most = len(structure.blends), min(self._most_free, most or self._most_free)
        if around is not None:
            middle = bisect_left([slot.start for slot in structure.blends], around)
        else:
            middle = self.rng.choice((count, self.rng.randrange(count + 1)))
        first = max(0, min(count - most, middle - most // 2))
        return {
            slot.job
            for i, slot in enumerate(structure.blends)
            if first <= i < first + most or not slot.recipe
        }

    def _reassign(
        self, how: Callable[[AssignmentCosts, Random], PlanStructure | None], current: Candidate
    ) -> Candidate | None:
        evaluator = self.evaluator
        if current.prices is None or not current.prices.minute:
            return self.reoptimise(current)
        if current.assignment_costs is None:
            evaluator.work += 0.5 + 0.04 * len(current.prices.minute)
            current.assignment_costs = AssignmentCosts(
                evaluator.problem,
                evaluator.rollouts.arrays,
                PlanStructure.of(current.schedule),
                current.prices,
            )
        structure = how(current.assignment_costs, self.rng)
        if structure is None:
            return None
        return evaluator.solve_lp(current, structure, current.prices.minute, self.rng.choice(_TRUSTS[1:]))

    def _random_move(self, kinds: Sequence[moves.Move], current: Candidate) -> Candidate | None:
        evaluator, structure = self.evaluator, PlanStructure.of(current.schedule)
        around = self.rng.choice(kinds)(evaluator.problem, structure, self.rng) if structure.blends else None
        if around is None:
            return None
        if kinds is not moves.FILL_MOVES:
            return evaluator.solve_lp(
                current, structure, self._free(structure, around, 100), self.rng.choice(_TRUSTS[1:])
            )
        found = evaluator.solve_lp(current, structure, self._free(structure, around), 1.0)
        return self._reassign_if_close(found, current)

    def _rebuild_tail(self, current: Candidate) -> Candidate | None:
        """Keep the plan up to some moment, and let a few policies finish it."""
        evaluator, rng, structure = self.evaluator, self.rng, PlanStructure.of(current.schedule)
        kept = len(structure.blends) - 1 - int(min(len(structure.blends), 150) * rng.random() ** 1.5)
        cut = structure.blends[kept].start if kept > 0 else 0.0
        head = PlanStructure(
            [s for s in structure.blends if s.start < cut], [p for p in structure.fills if p.start < cut]
        )
        start, endings = repair(evaluator.problem, head), []
        for _ in range(_ROLLOUTS_PER_ENDING):
            sizes = len(evaluator.problem.feeds), len(evaluator.problem.silos), len(structure.fills)
            endings.append(
                evaluator.run_policy(mutated(perturbed(current.policy, rng, 0.3), rng, *sizes), start.copy())
            )
        best = min(endings, key=lambda ending: evaluator.score(ending.schedule, 0.1))
        if best.schedule.made < current.schedule.made:
            return None
        structure = PlanStructure.of(best.schedule)
        free = self._free(structure, best.schedule.makespan, max(100, len(structure.blends) - kept + 30))
        return self._reassign_if_close(evaluator.solve_lp(best, structure, free, 0.15) or best, current)

    def _reassign_if_close(self, found: Candidate | None, current: Candidate) -> Candidate | None:
        """If a new structure is almost as good, reassign its orders, which were matched to the old one."""
        evaluator = self.evaluator
        made, score = evaluator.score(current.schedule)
        for margin in (0.05, 0.02, 0.01):
            if found is None or not (made, score) < evaluator.score(found.schedule, inf) < (
                made,
                score * (1 + margin),
            ):
                break
            again = self._neighbourhoods[1](found)
            if again and evaluator.score(again.schedule, inf) < evaluator.score(found.schedule, inf):
                found = again
        return found
