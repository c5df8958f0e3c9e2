"""Tunes the parameters of dispatch policies for one scenario, with a small evolutionary algorithm."""

from __future__ import annotations

from dataclasses import replace
from math import exp
from random import Random

from edge.planning.search.construct.policy import (
    DispatchPolicy,
    mutated,
    perturbed,
    with_full_fills,
    with_quality_first,
)
from edge.planning.search.improve.evaluator import Candidate, Evaluator, Score

_POPULATION = 8
_RECOVERABLE = 0.1
"""An LP can usually remove this much excess over the budget from a rollout's recipes."""


class PolicyTuner:
    """A mutated policy competes only with its parent, which keeps the population diverse."""

    def __init__(self, evaluator: Evaluator, rng: Random) -> None:
        self.evaluator, self.rng = evaluator, rng
        self.population: list[Candidate] = []
        """Best first."""
        self.count = 0

    def step(self, *, explore: bool) -> None:
        """Evaluate one more policy. With `explore` it is a new member, not a mutation of one."""
        evaluator, rng, population = self.evaluator, self.rng, self.population
        self.count += 1
        if not population:
            population.append(evaluator.run_policy(evaluator.initial_policies[0]))
        elif self.count % 2 == 0 and (corrected := self._corrected(rng.choice(population[:2]))):
            population.append(evaluator.run_policy(corrected))
        elif self.count <= len(evaluator.initial_policies):
            population.append(evaluator.run_policy(evaluator.initial_policies[self.count - 1]))
        elif explore:
            population.append(
                evaluator.run_policy(
                    perturbed(rng.choice([*evaluator.initial_policies, population[0].policy]), rng, 0.6)
                )
            )
        else:
            i = int(len(population) * rng.random() ** 2)
            sizes = (
                len(evaluator.problem.feeds),
                len(evaluator.problem.silos),
                len(population[i].schedule.fills()),
            )
            child = evaluator.run_policy(mutated(population[i].policy, rng, *sizes))
            population[i] = min(child, population[i], key=self._score)
        self.population = sorted(population, key=self._score)[:_POPULATION]

    def _score(self, candidate: Candidate) -> Score:
        return self.evaluator.score(candidate.schedule, _RECOVERABLE)

    def _corrected(self, parent: Candidate) -> DispatchPolicy | None:
        """A corrected policy, if the parent leaves orders unplanned or is far over the budget."""
        baseline, rng, policy = self.evaluator.baseline, self.rng, parent.policy
        if parent.schedule.made < len(baseline.jobs) and rng.random() < 0.5:
            return with_full_fills(perturbed(policy, rng, 0.3))
        if (excess := baseline.excess(parent.schedule)) <= _RECOVERABLE:
            return None
        if rng.random() < 0.5:
            return with_quality_first(policy, rng)
        return replace(policy, quality=min(1e3, policy.quality * exp(rng.uniform(1, 4) * min(excess, 0.6))))
