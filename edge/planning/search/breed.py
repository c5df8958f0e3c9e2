"""Breeding dispatch policies for one scenario."""

from __future__ import annotations

from dataclasses import replace
from math import exp
from random import Random

from edge.planning.search.policy import Policy, careful, generous, mutated, varied
from edge.planning.search.workshop import Candidate, Score, Workshop

_POPULATION = 8
_RECOVERABLE = 0.1
"""An excess over the budget that a programme can usually take back from a rollout's recipes."""


class Breeder:
    """Each lineage keeps the better of parent and child, so that they stay unlike each other."""

    def __init__(self, workshop: Workshop, chance: Random) -> None:
        self.shop, self.chance = workshop, chance
        self.lineages: list[Candidate] = []
        """Best first."""
        self.count = 0

    def breed(self, *, afresh: bool) -> None:
        shop, chance, lineages = self.shop, self.chance, self.lineages
        self.count += 1
        if not lineages:
            lineages.append(shop.roll(shop.starters[0]))
        elif self.count % 2 == 0 and (remedy := self._remedy(chance.choice(lineages[:2]))):
            lineages.append(shop.roll(remedy))
        elif self.count <= len(shop.starters):
            lineages.append(shop.roll(shop.starters[self.count - 1]))
        elif afresh:
            lineages.append(
                shop.roll(varied(chance.choice([*shop.starters, lineages[0].policy]), chance, 0.6))
            )
        else:
            i = int(len(lineages) * chance.random() ** 2)
            sizes = len(shop.problem.feeds), len(shop.problem.silos), len(lineages[i].floor.fills())
            child = shop.roll(mutated(lineages[i].policy, chance, *sizes))
            lineages[i] = min(child, lineages[i], key=self._score)
        self.lineages = sorted(lineages, key=self._score)[:_POPULATION]

    def _score(self, candidate: Candidate) -> Score:
        return self.shop.score(candidate.floor, _RECOVERABLE)

    def _remedy(self, parent: Candidate) -> Policy | None:
        """For a policy that leaves orders out, or spends far more than the budget."""
        standard, chance, policy = self.shop.standard, self.chance, parent.policy
        if parent.floor.made < len(standard.jobs) and chance.random() < 0.5:
            return generous(varied(policy, chance, 0.3))
        if (excess := standard.excess(parent.floor)) <= _RECOVERABLE:
            return None
        if chance.random() < 0.5:
            return careful(policy, chance)
        return replace(
            policy, quality=min(1e3, policy.quality * exp(chance.uniform(1, 4) * min(excess, 0.6)))
        )
