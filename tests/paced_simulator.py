"""A simulator whose clock waits for a test to answer an offer."""

from simulators.background import BackgroundSimulator


class PacedSimulator(BackgroundSimulator):
    """Runs in real time before the first offer, and whenever a line's offer waits and no step runs.

    At full speed, a second on a loaded machine would be most of an hour, and the offer could give way to
    another. `set_speed` ends the pacing, for a test that needs time to pass.
    """

    def __init__(self, scenario, **options):
        super().__init__(scenario, **options)
        self._had_offer = False
        self._simulator.after_scan = self._pace

    def set_speed(self, speed):
        self._call(lambda: setattr(self._simulator, "after_scan", lambda: None))
        super().set_speed(speed)

    def _pace(self):
        plc = self._simulator.plc
        lines = plc.channels[:-1]
        waiting = any(plc.value(f"Edge.{x}.OfferId") > plc.value(f"Plant.{x}.StartedId") for x in lines)
        self._had_offer |= waiting
        running = any(step.result is None for step in plc.ledger)
        self._simulator.speed = self._first_speed if running or (self._had_offer and not waiting) else 1
