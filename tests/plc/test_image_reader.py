"""Torn images, on a PLC that scans between any two requests."""

from itertools import count

import pytest

from edge.control.inputs.signals import Shape
from edge.plc.image_reader import ImageReader
from edge.plc.tagmap.datatypes import TYPES
from edge.plc.tagmap.nodes import NodeAddress
from edge.plc.tagmap.tags import Tag

SIGNALS = Shape(silos=6, parameters=5, lines=2).signals()
TAGS = [Tag(s, NodeAddress("urn:x", s.name), TYPES[s.kind], "") for s in SIGNALS]
BEFORE = {tag.name: tag.datatype.python(1) for tag in TAGS}
BLEND_ENDS = {"Plant.Line[2].DoneId": 2, "Plant.Line[2].Result": 5, "Plant.Silo[1].Tonnes": 0.5} | {
    f"Plant.Line[2].DosedKg[{i}]": 700 for i in range(1, 7)
}
NEW_CONTENTS = {"Plant.Silo[4].Material": 3} | {f"Plant.Silo[4].Grade[{k}]": 9.0 for k in range(1, 6)}


class ScanningLink:
    def __init__(self, most, scan):
        self.most, self.scan, self.values, self.requests = most, scan, dict(BEFORE), 0

    def fits(self, tags):
        return len(tags) <= self.most

    async def verify(self):
        pass

    def request(self, tags):
        assert self.fits(tags)

        async def read():
            self.requests += 1
            self.values |= self.scan(self.requests)
            return [self.values[tag.name] for tag in tags]

        return read

    async def image(self):
        return {name: reading.value for name, reading in (await ImageReader(self, TAGS).read(3600)).items()}


@pytest.mark.parametrize("change", [BLEND_ENDS, NEW_CONTENTS])
@pytest.mark.parametrize("most", [1, 4, 10, 50])
async def test_a_change_between_any_two_requests_shows_whole_or_not_at_all(most, change):
    seen = []
    for moment in count(1):
        link = ScanningLink(most, lambda request, moment=moment: change if request == moment else {})
        seen.append(await link.image())
        if link.requests < moment:
            break
    assert all(image in (BEFORE, BEFORE | change) for image in seen)
    assert seen[0] != seen[-1]


@pytest.mark.parametrize("most", [1, 10])
async def test_levels_heartbeats_and_a_filling_silo_never_cost_a_second_try(most):
    def running(request):
        moving = {f"Plant.Silo[{i}].Tonnes": float(request) for i in range(1, 7)}
        filling = {"Plant.Silo[2].Assayed": False, "Plant.Silo[2].Grade[1]": float(request)}
        return moving | filling | {"Plant.Heartbeat": request, "Plant.Line[1].DosedKg[1]": request}

    busy, still = ScanningLink(most, running), ScanningLink(most, lambda _: {})
    assert (await busy.image()).keys() == (await still.image()).keys() == BEFORE.keys()
    assert busy.requests == still.requests


async def test_ids_that_keep_changing_give_no_image():
    assert await ScanningLink(10, lambda request: {"Plant.Tripper.DoneId": request}).image() == {}


async def test_a_silo_that_keeps_changing_is_left_out_alone():
    image = await ScanningLink(4, lambda request: {"Plant.Silo[2].Grade[5]": float(request)}).image()
    assert image == {name: value for name, value in BEFORE.items() if not name.startswith("Plant.Silo[2]")}


class UnevenLink(ScanningLink):
    """The PLC scans between any two values of one request."""

    def request(self, tags):
        singly = [ScanningLink.request(self, [tag]) for tag in tags]

        async def read():
            return [(await one())[0] for one in singly]

        return read


async def test_a_new_assay_in_the_middle_of_one_request_shows_whole_or_not_at_all():
    for moment in range(1, len(TAGS)):
        link = UnevenLink(1000, lambda _: {})
        await (reader := ImageReader(link, TAGS)).prepare(3600)
        link.requests, link.scan = 0, lambda value, moment=moment: NEW_CONTENTS if value == moment else {}
        seen = {name: reading.value for name, reading in (await reader.read(3600)).items()}
        assert seen in (BEFORE, BEFORE | NEW_CONTENTS), moment


async def test_an_online_analyser_in_one_request_is_passed_on():
    image = await ScanningLink(1000, lambda request: {"Plant.Silo[2].Grade[5]": float(request)}).image()
    assert image.keys() == BEFORE.keys()
