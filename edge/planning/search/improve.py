"""Local search on a plan's structure. Every changed draft gets its numbers from the schedule's programme."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from random import Random

from edge.planning.problem import Job
from edge.planning.search import moves
from edge.planning.search.draft import Draft
from edge.planning.search.follow import follow
from edge.planning.search.policy import mutated, varied
from edge.planning.search.reassign import Appraisal
from edge.planning.search.workshop import TOLERATED, Candidate, Workshop

_MOST_DRAWS = 1200
"""Free blends × silos of a material, in one programme. A larger plan is improved a stretch at a time."""
_TRUSTS = (0.02, 0.06, 0.15, 0.4)
_ROLLOUTS_PER_ENDING = 4


class Improver:
    def __init__(self, workshop: Workshop, chance: Random) -> None:
        self.workshop, self.chance = workshop, chance
        materials = len({job.material for job in workshop.problem.jobs})
        self._most_free = int(_MOST_DRAWS / min(20, max(3.75, len(workshop.problem.silos) / materials)))
        self._kinds: list[Callable[[Candidate], Candidate | None]] = [
            self.retuned,
            partial(self._reassigned, Appraisal.rematched),
            partial(self._reassigned, Appraisal.relocated),
            self._new_ending,
            *(partial(self._moved, kinds) for kinds in (moves.OF_BLENDS, moves.OF_TIMING, moves.OF_FILLS)),
        ]
        self._gain = [0.001, 0.004, 0.004, 0.002, 0.001, 0.001, 0.001]
        self._work = [1.0, 1.0, 1.0, 3.0, 1.0, 1.0, 1.5]
        """Running means for one try of each kind. Work is in `_unit`, about one programme's."""
        self._unit = 1 + 0.25 * min(self._most_free, len(workshop.problem.jobs))

    def step(self, current: Candidate, threshold: float = 0.0) -> Candidate:
        """Try one change, of a kind that has lately paid. It is taken unless it is worse by `threshold`."""
        shop = self.workshop
        rates = [gain / work for gain, work in zip(self._gain, self._work, strict=True)]
        # Time goes to each kind by its yield, and some to every kind.
        weights = [
            (r + 0.25 * max(rates) + 1e-12) / max(w, 0.5) for r, w in zip(rates, self._work, strict=True)
        ]
        kind = self.chance.choices(range(len(rates)), weights)[0]
        work, iterations = shop.work, shop.effort.iterations
        found = self._settled(self._kinds[kind](current), current)
        shop.effort.iterations = max(shop.effort.iterations, iterations + 1)
        before = shop.score(current.floor)
        after = shop.score(found.floor) if found else before
        gain = (
            0.1
            if after[0] < before[0]
            else max(0.0, 1 - after[1] / (before[1] or 1.0)) * (after[0] == before[0])
        )
        self._gain[kind] += 0.15 * (min(gain, 0.02) - self._gain[kind])
        self._work[kind] += 0.15 * ((shop.work - work + 0.5) / self._unit - self._work[kind])
        if found and after <= (before[0], before[1] * (1 + threshold)):
            shop.learn(found)
            return found
        return current

    def retuned(self, current: Candidate, trust: float | None = None) -> Candidate | None:
        draft = Draft.of(current.floor)
        trust = self.chance.choice(_TRUSTS) if trust is None else trust
        return self.workshop.tune(current, draft, self._free(draft, None), trust)

    def polished(self, current: Candidate) -> Candidate:
        """The changes that pay most on a plan that a rollout made."""
        shop = self.workshop
        for change in (partial(self.retuned, trust=0.15), self._kinds[1]):
            found = self._settled(change(current), current)
            if found and shop.score(found.floor) < shop.score(current.floor):
                current = found
        return current

    def _settled(self, found: Candidate | None, current: Candidate) -> Candidate | None:
        """Where only the drift of its grades keeps a plan from being better, solve it in smaller steps."""
        shop = self.workshop
        for trust in (0.04, 0.0):
            if found is None or not shop.score(found.floor, inf) < shop.score(current.floor):
                break
            if shop.standard.excess(found.floor) <= TOLERATED:
                break
            free = found.prices.minute if found.prices else None
            draft = Draft.of(found.floor)
            again = shop.tune(found, draft, free or self._free(draft, None), trust)
            if again and shop.score(again.floor) < shop.score(found.floor):
                found = again
        return found

    def _free(self, draft: Draft, around: float | None, most: int | None = None) -> set[Job]:
        """Besides a stretch of blends, always those that were moved."""
        draft.sort()
        count, most = len(draft.slots), min(self._most_free, most or self._most_free)
        if around is not None:
            middle = bisect_left([slot.start for slot in draft.slots], around)
        else:
            middle = self.chance.choice((count, self.chance.randrange(count + 1)))
        first = max(0, min(count - most, middle - most // 2))
        return {
            slot.job for i, slot in enumerate(draft.slots) if first <= i < first + most or not slot.recipe
        }

    def _reassigned(
        self, how: Callable[[Appraisal, Random], Draft | None], current: Candidate
    ) -> Candidate | None:
        shop = self.workshop
        if current.prices is None or not current.prices.minute:
            return self.retuned(current)
        if current.appraisal is None:
            shop.work += 0.5 + 0.04 * len(current.prices.minute)
            current.appraisal = Appraisal(
                shop.problem, shop.rollouts.wants, Draft.of(current.floor), current.prices
            )
        draft = how(current.appraisal, self.chance)
        if draft is None:
            return None
        return shop.tune(current, draft, current.prices.minute, self.chance.choice(_TRUSTS[1:]))

    def _moved(self, kinds: Sequence[moves.Move], current: Candidate) -> Candidate | None:
        shop, draft = self.workshop, Draft.of(current.floor)
        around = self.chance.choice(kinds)(shop.problem, draft, self.chance) if draft.slots else None
        if around is None:
            return None
        if kinds is not moves.OF_FILLS:
            return shop.tune(current, draft, self._free(draft, around, 100), self.chance.choice(_TRUSTS[1:]))
        found = shop.tune(current, draft, self._free(draft, around), 1.0)
        return self._second_look(found, current)

    def _new_ending(self, current: Candidate) -> Candidate | None:
        """Keep the plan up to some moment, and let a few policies finish it."""
        shop, chance, draft = self.workshop, self.chance, Draft.of(current.floor)
        kept = len(draft.slots) - 1 - int(min(len(draft.slots), 150) * chance.random() ** 1.5)
        cut = draft.slots[kept].start if kept > 0 else 0.0
        head = Draft([s for s in draft.slots if s.start < cut], [p for p in draft.pours if p.start < cut])
        start, endings = follow(shop.problem, head), []
        for _ in range(_ROLLOUTS_PER_ENDING):
            sizes = len(shop.problem.feeds), len(shop.problem.silos), len(draft.pours)
            endings.append(
                shop.roll(mutated(varied(current.policy, chance, 0.3), chance, *sizes), start.copy())
            )
        best = min(endings, key=lambda ending: shop.score(ending.floor, 0.1))
        if best.floor.made < current.floor.made:
            return None
        draft = Draft.of(best.floor)
        free = self._free(draft, best.floor.makespan, max(100, len(draft.slots) - kept + 30))
        return self._second_look(shop.tune(best, draft, free, 0.15) or best, current)

    def _second_look(self, found: Candidate | None, current: Candidate) -> Candidate | None:
        """A new structure meets orders that were matched to the old one. If it comes close, rematch them."""
        shop = self.workshop
        made, score = shop.score(current.floor)
        for margin in (0.05, 0.02, 0.01):
            if found is None or not (made, score) < shop.score(found.floor, inf) < (
                made,
                score * (1 + margin),
            ):
                break
            again = self._kinds[1](found)
            if again and shop.score(again.floor, inf) < shop.score(found.floor, inf):
                found = again
        return found
