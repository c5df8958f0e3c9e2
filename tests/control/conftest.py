import shutil

import pytest

from tests.campaign.bench import Bench
from tests.campaign.plants import small_plant


class Rig(Bench):
    """The bench, with an operator's short cuts."""

    def offer(self, channel=1):
        """Scan until the PLC holds an offer on the channel."""
        signal = f"Edge.{self.plc.channels[channel - 1]}.OfferId"
        self.until(
            lambda: (offer := self.view.channels[channel].offer) and offer.id == self.plc.value(signal)
        )
        step = self.view.channels[channel].offer
        self.scan(2)
        return step

    def ack_all(self):
        for channel in self.plc.channels:
            self.plc.write(f"Hmi.{channel}.AckId", self.plc.value(f"Edge.{channel}.OfferId"))

    def acknowledge_everything(self):
        """From now on, an operator sets Remote and acknowledges every offer."""

        def act():
            self.plc.write("Hmi.Remote", True)
            self.ack_all()

        self.operator = act

    def ended(self, step):
        self.until(lambda: step.id not in self.book.steps)
        return self.history.step(step.id)

    def start_step(self, channel=1):
        step = self.offer(channel)
        self.plc.write(f"Hmi.{self.plc.channels[channel - 1]}.AckId", step.id)
        self.until(lambda: self.book.steps[step.id].started_min)
        return step

    def short_batch(self, channel=1):
        """The order of a blend whose feeders gave too little."""
        self.plc.faults.underdosing.update(dict.fromkeys(range(1, len(self.settings.plant.silos) + 1), 0.3))
        step = self.ended(self.start_step(channel))
        self.plc.faults.underdosing.clear()
        return self.book.entries[step.order_id]

    def restart(self):
        self.stop()
        self.start().scan()

    def restore(self, backup):
        """With no backup, the state folder is only wiped."""
        self.stop()
        shutil.rmtree(self.folder)
        if backup:
            self.folder.mkdir()
            shutil.copy(backup, self.history.path)
        self.start().scan()

    def active_alarms(self):
        return {alarm.condition.key for alarm in self.view.alarms if alarm.state != "returned"}

    def releases(self):
        return [value for write in self.wire.written for name, value in write.items() if "ReleaseId" in name]

    def dosed_orders(self):
        return [step.order for step in self.plc.ledger if step.order and step.tonnes]


@pytest.fixture
def rig_for(tmp_path):
    rigs = []

    def make(scenario=None, **settings):
        options = {"exact": True, "keep_filling": False, **settings}
        rigs.append(Rig(scenario or small_plant(orders=4), tmp_path / f"state{len(rigs)}", **options).start())
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.stop()


@pytest.fixture
def rig(rig_for):
    return rig_for()
