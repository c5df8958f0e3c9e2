import pytest

from tests.plc.sites import simulated


@pytest.fixture
async def sim():
    async with simulated("opcua") as simulator:
        yield simulator
