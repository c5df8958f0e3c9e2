"""Products, moisture and the calendar in a site file, as `simulate --site-dir` writes them and by hand."""

from dataclasses import replace
from pathlib import Path

import pytest

from edge.cli.site_dir import write_sites
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.plant.model import Share
from edge.plc.export.site_export import SiteExport
from edge.plc.tagmap.bindings import bind
from edge.rehearsal.bench import on_the_epoch
from edge.rehearsal.site import bookings_of
from edge.service.intake import order_action
from tests.campaign.plants import small_plant
from tests.charges import charge_plant

PRODUCT = (
    '\n[[plant.products]]\nname = "P"\nmix = { ore = { min = 60 }, lime = {} }\nspec.Fe = { min = 60 }\n'
)


def written(folder, scenario, old="", new="", more=""):
    write_sites(folder, scenario, start=scenario.start, opcua_port=None, s7_port=None, speed=1, exact=True)
    path = folder / "s7.toml"
    path.write_text(path.read_text().replace(old, new, 1) + more)
    return load_site(path)


def test_a_written_site_has_the_scenarios_charges_and_calendar(tmp_path):
    stops = [{"what": "Line[1]", "from_min": -5, "to_min": 90.5}]
    deliveries = {"Coke": [{"at_min": 30, "tonnes": 25}] * 2, "Limestone": []}
    scenario = charge_plant(stops=stops, deliveries=deliveries, product_silos=2)
    stock = {**scenario.stock, "S1": replace(scenario.stock["S1"], moisture_pct=0.0)}
    scenario = replace(scenario, stock=stock)
    site = written(tmp_path, scenario)
    assert site.settings.plant == scenario.plant
    assert site.settings.first_moisture_pct == {"S1": 0.0}
    assert site.bookings == bookings_of(scenario, scenario.start)
    orders = order_action(site, Path(site.orders.file).read_bytes(), "orders.csv").orders
    assert [replace(o, release_min=0) for o in on_the_epoch(scenario, scenario.start)] == list(orders)


@pytest.mark.parametrize(("more", "allowed"), [("", "FALSE"), (PRODUCT, "TRUE")])
def test_the_exported_block_allows_a_mix_only_where_the_site_has_one(tmp_path, more, allowed):
    site = written(tmp_path, small_plant(), more=more)
    assert [product.mix for product in site.settings.plant.products] == [
        {"ore": Share(60), "lime": Share()}
    ] * bool(more)
    assert f"AllowMix : BOOL := {allowed};" in "".join(SiteExport(site).files().values())


def test_a_moisture_signal_moves_nothing_in_the_export(tmp_path):
    site = written(tmp_path, small_plant())
    before, tags = SiteExport(site).files(), tmp_path / "s7-tags.toml"
    tags.write_text(tags.read_text().replace('# "Plant.Silo[i].Moisture"', '"Plant.Silo[i].Moisture"'))
    assert "Plant.Silo[5].Moisture" in [tag.name for tag in bind(site).tags["plc"]]
    assert SiteExport(site).files() == before


@pytest.mark.parametrize(
    ("calendar", "more", "cause"),
    [
        (
            'stops = [{ what = "Line 1", from = "2027-03-15T08:00", to = "2027-03-15T09:00" }]',
            "",
            r"Line\[1\]",
        ),
        ('stops = [{ what = "S1", from = 2027-03-15T08:00:00, to = 2027-03-15T07:00:00 }]', "", "after from"),
        ('deliveries = [{ material = "ore", at = 2027-03-15, tonnes = 5 }]', "", "a date and a time"),
        ("", PRODUCT * 2, "P is named twice"),
        ("", PRODUCT.replace('"P"', '"ore"'), "is a material too"),
        ("", PRODUCT.replace("lime", "lme"), 'did you mean "lime"'),
    ],
)
def test_a_mistake_is_named(tmp_path, calendar, more, cause):
    with pytest.raises(InputError, match=cause):
        written(tmp_path, small_plant(), "[calendar]\n", f"[calendar]\n{calendar}\n", more)
