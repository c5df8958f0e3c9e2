from dataclasses import replace

import pytest

from edge.control.commands.actions import AddSamples
from edge.plant.instruments import typical_instruments
from tests.campaign.plants import small_plant

INSTRUMENTS = typical_instruments({"Fe": 0.3, "Si": 0.1})


def erring_plant(instruments=INSTRUMENTS, **options):
    scenario = small_plant(**options)
    return replace(scenario, plant=replace(scenario.plant, instruments=instruments))


def add(rig, *samples):
    reply = rig.ask(AddSamples(samples, "a test"))
    assert reply.done, reply.text
    return rig.history.sample(samples[0].id)


@pytest.fixture
def erring(rig_for):
    return rig_for(erring_plant(orders=4), exact=False)
