"""A link to the PLC that shows wrong values, tears reads, and loses or delays writes."""

from dataclasses import dataclass

from edge.control.inputs.signals import Quality, Reading
from edge.plc.link import WriteFailed
from edge.rehearsal.bench import DirectLink
from tests.campaign.faulty import Crash


@dataclass(eq=False)
class WrongValue:
    value: object
    """None leaves the true value, with another quality."""
    quality: Quality = Quality.GOOD
    absurd: bool = False
    """No plant could have it, so a controller must not believe it however long it lasts."""
    images: int = 0


class FaultyWire(DirectLink):
    def __init__(self, shift):
        super().__init__(shift.plc)
        self.shift, self.traps, self.audit, self.chance = shift, shift.traps, shift.audit, shift.chance
        self.gateway = None
        self.tearing = False
        self.wrong = {}
        """By signal. Only the controller sees these; the PLC's program and its HMI have the true values."""
        self.late = []
        """Writes on their way: scans to go, and values."""
        self.untorn = self.unforced = {}
        """The last read as it would have been in one instant, and before wrong values were put in."""
        self._values, self._wrong = {}, {}

    async def read(self):
        if not self.up:
            return {}
        values = self.untorn = self.gateway.read() if self.gateway else self.plc.read()
        if self.tearing and not self.gateway:  # The PLC scans in the middle of the read.
            self.shift.pass_time(0.5)
            self.untorn = self.plc.read()
            changed = {name: value for name, value in self.untorn.items() if value != values[name]}
            values = values | {name: value for name, value in changed.items() if self.chance.random() < 0.5}
        changes = {name: Reading(value) for name, value in values.items() - self._values.items()}
        self._values, self.unforced = values, self.unforced | changes
        readings, spoilt, lasting = dict(self.unforced), [], []
        for name, wrong in self.wrong.items():
            wrong.images += 1
            readings[name] = Reading(values[name] if wrong.value is None else wrong.value, wrong.quality)
            if wrong.absurd or wrong.quality is not Quality.GOOD:
                spoilt.append(name)
            # Two faults of one scan each may bring the same value.
            elif (wrong.images > 1 or self._wrong.get(name) == wrong.value) and wrong.value != values[name]:
                lasting.append(name)
        self._wrong = {name: wrong.value for name, wrong in self.wrong.items()}
        self.audit.on_read(readings, spoilt, lasting)
        return readings

    async def write(self, values):
        if not self.up:
            raise WriteFailed("the link is down")
        if "Edge.Heartbeat" in values:
            return self.land(values)
        traps, chance = self.traps, self.chance
        self.audit.on_write(values)
        traps.maybe_crash()
        if next(iter(values)).endswith("ReleaseId") and chance.random() < 0.5:
            self.deliver(everything=True)  # The worst moment: after the last check, before the start.
        if traps.springs("write lost"):
            raise WriteFailed("timed out")
        if traps.springs("write lost in silence"):
            return None
        if len(values) > 1 and traps.springs("write partial"):
            self.land({name: value for name, value in values.items() if chance.random() < 0.5})
            if chance.random() < 0.3:
                raise Crash
            raise WriteFailed("some values were refused")
        if (len(values) > 1 or chance.random() < 0.4) and traps.springs("write late"):
            landing = dict(list(values.items())[: chance.randint(1, 2 * len(values))])
            self.late.append([chance.choice([1, 2, 3, 5, 10, 20, 40]), landing])
            raise WriteFailed("timed out")
        self.land(values)
        if not self.gateway:
            self.shift.pass_time(0.0)
        traps.maybe_crash()
        if traps.springs("write landed, answer lost"):
            raise WriteFailed("timed out")
        return None

    def land(self, values):
        if not self.gateway:
            return super().land(values)
        for name, value in values.items():
            self.gateway.write(name, value, self.shift.true_s)
        return None

    def deliver(self, everything=False):
        for write in list(self.late):
            write[0] -= 1
            if everything or write[0] <= 0:
                self.late.remove(write)
                super().land(write[1])
