"""What really happened in the plant, and the invariants that are checked against it."""

from typing import NamedTuple

from edge.control.records.orders import Hold
from edge.control.records.steps import UNDER_WAY, Phase
from tests.exploration.plc import Blend
from tests.exploration.tiny_plant import ORDER_KG

TOLERANCE_KG = 20


class Violation(Exception):
    pass


class Truth(NamedTuple):
    batches: tuple[tuple[str, int], ...]
    """By order, the kilograms in its batch."""
    acknowledged: frozenset[Blend] = frozenset()
    """What the operator saw when pressing."""
    expired: frozenset[Blend] = frozenset()
    last_run: int = 0
    unjournalled: frozenset[tuple[int, tuple[int, int] | None]] = frozenset()
    """Steps that have run and have not ended in the journal, with their Result and mass, if any yet."""
    lost: frozenset[int] = frozenset()
    """Steps that the journal has given up as unknown, and that could still start."""
    unfollowed: bool = False
    """One of those has run, and the PLC's ids are the only record of it."""

    def batch_kg(self, order):
        return dict(self.batches)[order]

    def is_made(self, order):
        return abs(self.batch_kg(order) - ORDER_KG) <= TOLERANCE_KG

    def with_batch(self, order, kg):
        return self._replace(batches=tuple({**dict(self.batches), order: kg}.items()))

    def pressed(self, blend):
        return self._replace(acknowledged=self.acknowledged | {blend}, expired=self.expired - {blend})

    def started(self, blend, journal):
        if blend.id <= self.last_run:
            raise Violation(f"I2: step {blend.id} runs twice, or after a later one")
        if blend not in self.acknowledged:
            raise Violation(f"I1: {blend} runs, and nobody has acknowledged those values")
        if self.batch_kg(blend.order) + blend.kg > ORDER_KG + TOLERANCE_KG:
            raise Violation(f"I2: order {blend.order} is dosed twice")
        if blend.id in self.lost:
            return self._replace(last_run=blend.id, unfollowed=True)
        if not any(step == blend and phase in UNDER_WAY for step, phase, _ in journal.steps):
            raise Violation(f"I4: {blend} runs, and the journal does not follow it")
        return self._replace(last_run=blend.id, unjournalled=self.unjournalled | {(blend.id, None)})

    def dosed(self, blend, kg):
        return self.with_batch(blend.order, self.batch_kg(blend.order) + kg)

    def ended(self, number, result, kg):
        outcomes = {(n, (result, kg) if n == number else outcome) for n, outcome in self.unjournalled}
        return self._replace(unjournalled=frozenset(outcomes))

    def scanned(self, before, effects, plc):
        """Check what one scan has journalled and written. `before` is the journal as the scan found it."""
        orders = {blend.id: blend.order for blend, _, _ in before.steps}
        self._check_releases(effects)
        self._check_outcomes(orders, effects)
        for order in dict(before.orders).keys() - dict(effects.journal.orders).keys():
            if not self.is_made(order):
                raise Violation(f"I4: order {order} counts as made with {self.batch_kg(order)} kg")
        # A step that can no longer start is forgotten, so that more states are equal.
        ended = {number: phase for number, phase, _ in effects.ended}
        in_plc = {plc.signals.offer_id, plc.copy and plc.copy[0].id}
        acknowledged = frozenset(blend for blend in self.acknowledged if blend.id in {*in_plc, *orders})
        return self._replace(
            acknowledged=acknowledged,
            expired=self.expired & acknowledged,
            unjournalled=frozenset(step for step in self.unjournalled if step[0] not in ended),
            lost=(self.lost | {number for number in ended if ended[number] is Phase.LOST}) & in_plc,
            unfollowed=self.unfollowed and not effects.journal.doubt,
        )

    def _check_releases(self, effects):
        released = {b.id: b for b, phase, acked in effects.journal.steps if acked and phase is Phase.RELEASED}
        for number in (value for write in effects.writes for name, value in write if name == "release_id"):
            if released.get(number) not in self.acknowledged - self.expired:
                raise Violation(f"I1: step {number} is released with no valid, journalled acknowledgement")

    def _check_outcomes(self, orders, effects):
        """The journal has the true outcome, or says that it does not know and asks a person."""
        ran = dict(self.unjournalled)
        for number, phase, outcome in effects.ended:
            if (orders.get(number), Hold.UNKNOWN) in effects.journal.orders:
                continue
            if number in ran and (phase is not Phase.DONE or outcome != ran[number]):
                raise Violation(f"I4: step {number} has run, and the journal has it as {phase}, {outcome}")
            if number not in ran and outcome and outcome[1]:
                raise Violation(f"I4: step {number} moved nothing, and the journal has {outcome}")
