"""A column of moisture in a laboratory's file."""

import pytest

from tests.charges import charge_plant
from tests.files.samples.test_reader import reading

WET = charge_plant().plant


@pytest.mark.parametrize("heading", ["Moisture", "H2O %", "Umidade (%)"])
def test_a_silos_moisture_is_set_apart_and_a_batchs_is_noted(heading):
    found = reading(
        f"sample,silo,order,Fe,{heading}\nL1,S1,,61.5,6.2\nL2,,H1,51.4,7.0\nL3,S4,,,12.5\n", plant=WET
    )
    assert [(s.grades, s.moisture_pct) for s in found.samples] == [
        ({"Fe": 61.5}, 6.2),
        ({"Fe": 51.4}, None),
        ({}, 12.5),
    ]
    assert "the moisture of a batch" in "".join(map(str, found.notices))


def test_a_dry_plant_leaves_it_out():
    (sample,) = reading("order,Fe,Moisture\nP1,61.5,6.2\n").samples
    assert (sample.grades, sample.moisture_pct) == ({"Fe": 61.5}, None)
