"""Files as users of the first release stored them. Every later release must read them the same."""

from datetime import time
from zoneinfo import ZoneInfo

from pytest import approx

from edge.control.settings import Settings
from edge.files.site.site_file import load_site
from edge.hmi.access.accounts import read_accounts
from edge.hmi.access.passwords import verify
from edge.plant.calendar import Calendar
from edge.plant.model import Limits, Material, Parameter, Plant, Silo, Tripper
from edge.plant.plan import Method
from edge.plc.tagmap.bindings import bind
from tests.support import DATA

FOLDER = DATA / "format-1"


def test_a_site_of_format_1_keeps_its_meaning():
    site = load_site(FOLDER / "site.toml")
    plant = Plant(
        "Two silos",
        (Parameter("Fe", 10),),
        Tripper(rate_tph=28, min_fill_t=24, travel_min=3, top_up=True),
        (Material("ore", {"Fe": 62}, spec={"Fe": Limits(60, 62, 64)}),),
        (Silo("S1", 285, 16.8, 30, 0.5, 5, 90, 1), Silo("S2", 200, 10, 24)),
        lines=2,
        belt_tph=90,
        changeover_min=2,
        assay_min=45,
        alpha=0.4,
        cost_weight=0.5,
    )
    assert site.settings == Settings(
        plant,
        "shift",
        Calendar(ZoneInfo("America/Sao_Paulo"), (time(6), time(18))),
        Method("aspt", seconds=5, deviation_allowance=1.2),
        scan_s=0.25,
        stale_s=2,
        ack_expiry_min=45,
        offer_lead_min=20,
        level_tolerance_t=0.4,
        dose_tolerance_pct=1.5,
        grade_margin_pct=2,
        stray_pct=4,
        keep_filling=False,
    )
    plc, lab = site.connections.values()
    assert (plc.port, plc.slot, lab.security, lab.user) == (1102, 2, "Basic256Sha256", "edge")
    assert (site.orders.decimal, site.orders.date_order, site.hmi.login_hours) == (",", "dmy", 9)


def test_tag_maps_of_format_1_keep_their_addresses_and_scaling():
    bindings = bind(load_site(FOLDER / "site.toml"))
    tags = {tag.name: tag for connection in bindings.tags.values() for tag in connection}
    assert bindings.problems == []
    assert str(tags["Edge.Line[2].Kg[2]"].address) == "DB2.DBD100"
    assert "S2.Fe" in str(tags["Plant.Silo[2].Grade[1]"].address)
    assert tags["Plant.Silo[2].Tonnes"].reading(13824).value == approx(100)
    assert tags["Plant.Silo[2].Grade[1]"].reading(0.625).value == approx(62.5)
    assert tags["Plant.Silo[2].Available"].reading(False).value is True


def test_users_of_format_1_can_log_in():
    accounts = read_accounts(FOLDER / "state")
    assert verify("format one password", accounts.users["ana"].password_hash)
    assert (accounts.users["ana"].role, accounts.tokens["mes"].role) == ("engineer", "operator")
