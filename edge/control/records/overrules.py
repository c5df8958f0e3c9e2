"""What operators have decided against the planner."""

from __future__ import annotations

from dataclasses import dataclass, replace

from edge.plant.grades import breaches
from edge.plant.model import Grades, Spec
from edge.plant.risk import chance_text
from edge.plant.text import Text, joined


@dataclass(frozen=True, slots=True)
class PassedLimit:
    """A limit of an order that a batch is predicted to pass."""

    name: str
    limit: float
    value: float
    dosing: float = 0.0
    """How far the feeders may move `value`, if each stays within the site's tolerance."""

    @property
    def text(self) -> str:
        name, value, limit = self.name, self.value, self.limit
        if value < limit:
            return Text(
                "{name} {value:.3f}, under its limit of {limit:g}", name=name, value=value, limit=limit
            )
        return Text("{name} {value:.3f}, over its limit of {limit:g}", name=name, value=value, limit=limit)


@dataclass(frozen=True, slots=True)
class Waiver:
    """A person's leave for one offer to pass some limits, or the accepted risk, as far as was shown."""

    user: str
    reason: str
    limits: tuple[PassedLimit, ...] = ()
    risk: float | None = None
    """None where the site does not state its instruments."""

    @property
    def grades(self) -> dict[str, float]:
        return {passed.name: passed.value for passed in self.limits}

    def widened(self, spec: Spec, *, dosed: bool) -> Spec:
        """Each waived limit is moved to its value. A batch that is `dosed` may add the feeders' error."""
        widened = dict(spec)
        for passed in (passed for passed in self.limits if passed.name in spec):
            limits, error = spec[passed.name], passed.dosing if dosed else 0.0
            widened[passed.name] = (
                replace(limits, min=passed.value - error)
                if passed.value < passed.limit
                else replace(limits, max=passed.value + error)
            )
        return widened

    def breaches_beyond(self, grades: Grades, spec: Spec) -> list[str]:
        """Of a batch that is dosed: each limit that it breaks by more than was waived."""
        allowed = self.widened(spec, dosed=True)
        return breaches(
            grades, {name: spec[name] for name in spec if breaches(grades, {name: allowed[name]})}
        )

    @property
    def covered(self) -> str:
        risk = [] if self.risk is None else [Text("a risk of {risk}", risk=chance_text(self.risk))]
        return joined("; ", [*(passed.text for passed in self.limits), *risk])

    @property
    def text(self) -> str:
        return Text(
            "Waived by {user}: {covered}. Reason: {reason}",
            user=self.user,
            covered=self.covered,
            reason=self.reason,
        )


@dataclass(frozen=True, slots=True)
class NextOrder:
    """The order that an operator has put ahead of the plan."""

    order: str
    user: str
    failure: str = ""
    """Why it could not be next after all. It then takes its turn in the plan."""


@dataclass(frozen=True, slots=True)
class Correction:
    """What an operator says that a silo holds, against what the PLC reports."""

    user: str
    reason: str
    at_min: float
    tonnes: float | None = None
    """As counted, and moved on by the weighed masses of each step since."""
    material: str | None = None
