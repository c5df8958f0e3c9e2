"""One search from start to end: breed dispatch policies, race their plans, then improve the best."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from random import Random

from edge.planning.bound import lower_bound
from edge.planning.floor import Floor
from edge.planning.search.breed import Breeder
from edge.planning.search.draft import Portable, portable, unpacked
from edge.planning.search.effort import Effort
from edge.planning.search.follow import follow
from edge.planning.search.improve import Improver
from edge.planning.search.standard import Standard
from edge.planning.search.workshop import Candidate, Workshop
from edge.plant.plan import Method

Trade = Callable[[Portable], list[Portable]]

# Shares of the effort.
_BREED_UNTIL = 0.12
_RACE_UNTIL = 0.32
_COOL_UNTIL = 0.9
_TRADE_AT = (0.5, 0.7, 0.86)
_SETTLE_AT = (_RACE_UNTIL, *_TRADE_AT, 0.94, 0.98, 1.0)

_THRESHOLD = 0.4
"""By how many orders' share of the objective a change may worsen the plan, as the last phase begins."""


class Search:
    def __init__(
        self,
        aspt: Floor,
        method: Method,
        deadline: float,
        *,
        stop: Callable[[], bool],
        report: Callable[[Floor, int], None] = lambda *_: None,
        number: int = 0,
    ) -> None:
        """Searches of one request differ by their `number`."""
        standard = Standard(aspt, method.deviation_allowance)
        effort = Effort(method, deadline, len(standard.jobs), stop)
        self.shop = Workshop(standard, effort, lambda best: report(best, effort.iterations))
        self.chance = Random(f"{method.seed} {number}")
        self.improver = Improver(self.shop, self.chance)
        self._bound = lower_bound(aspt.problem, standard.jobs)

    def run(self, starts: Sequence[Floor] = (), trade: Trade | None = None) -> None:
        """Leaves the result in `shop.best`."""
        field = self._breed()
        field[1:1] = [Candidate(floor, self.shop.starters[0]) for floor in starts]
        field.append(Candidate(self.shop.standard.aspt, self.shop.starters[0]))
        self._improve(self._race(field), trade)

    def is_proven(self) -> bool:
        standard, best = self.shop.standard, self.shop.best
        at_bound = best.made >= len(standard.jobs) and best.objective <= self._bound * (1 + 1e-7) + 1e-9
        return at_bound and standard.within_budget(best)

    def _until(self, share: float) -> bool:
        return self.shop.effort.used() < share and not self.is_proven()

    def _breed(self) -> list[Candidate]:
        breeder = Breeder(self.shop, self.chance)
        while self._until(_BREED_UNTIL):
            breeder.breed(afresh=self.shop.effort.used() < _BREED_UNTIL / 3)
            if breeder.count in (12, 64) and (tuned := self.improver.retuned(breeder.lineages[0], 0.15)):
                self.shop.learn(tuned)
        return breeder.lineages

    def _race(self, field: list[Candidate]) -> Candidate:
        """Successive halving: all get a little of the local search, the better half some more."""
        shop, began = self.shop, self.shop.effort.used()
        polished: list[Candidate] = []
        for candidate in field:
            if not self._until(began + (_RACE_UNTIL - began) / 2 if polished else 1.0):
                break
            polished.append(self.improver.polished(candidate))
            shop.learn(polished[-1])
        field = polished + field[len(polished) :]
        began = shop.effort.used()
        for round_, size in enumerate((4, 2), start=1):
            field = sorted(field, key=lambda candidate: shop.score(candidate.floor))[:size]
            turn = 0
            while self._until(began + (_RACE_UNTIL - began) * round_ / 2):
                turn = (turn + 1) % len(field)
                field[turn] = self.improver.step(field[turn])
        return min(field, key=lambda candidate: shop.score(candidate.floor))

    def _improve(self, current: Candidate, trade: Trade | None) -> None:
        shop, best, settled = self.shop, current, None

        def score(candidate: Candidate) -> tuple[int, float]:
            return shop.score(candidate.floor)

        for until in _SETTLE_AT:
            while self._until(until):
                heat = max(0.0, (_COOL_UNTIL - shop.effort.used()) / (_COOL_UNTIL - _RACE_UNTIL))
                threshold = _THRESHOLD * heat * self.chance.random() ** 2 / max(1, current.floor.made)
                current = self.improver.step(current, threshold)
                best = min(best, current, key=score)
            if trade and until in _TRADE_AT and self._until(1.0):
                for plan in trade(portable(best.floor)):
                    theirs = Candidate(follow(shop.problem, unpacked(shop.problem, plan)), best.policy)
                    best = min(best, theirs, key=score)
            if best is not settled and self._until(1.0):
                # Grades move with the fills' tonnes, which may have carried the plan just over its budget.
                self.improver.retuned(best, 0.0)
                settled = best
            current = best
