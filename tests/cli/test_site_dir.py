from dataclasses import replace
from datetime import datetime, time

import pytest

from edge.cli.site_dir import write_sites
from edge.files.site.site_file import load_site
from edge.plant.calendar import to_minutes
from edge.plant.instruments import Instruments, typical_instruments
from edge.plant.model import Limits, Lot, Material, Parameter
from edge.plc.plc import open_plc
from tests.plc.sites import EXAMPLE


def sites(folder, scenario=EXAMPLE, *, start=EXAMPLE.start, speed=1, exact=False):
    write_sites(folder, scenario, start=start, opcua_port=1, s7_port=2, speed=speed, exact=exact)
    return load_site(folder / "opcua.toml"), load_site(folder / "s7.toml")


def test_both_sites_are_the_same_plant_and_keep_their_state_when_written_again(tmp_path):
    opcua, s7 = sites(tmp_path)
    assert (opcua.settings, opcua.state_dir, opcua.settings.mode) == (s7.settings, tmp_path / "state", "each")
    assert [open_plc(site).states()[0].fault[-2:] for site in (opcua, s7)] == [":1", ":2"]
    s7.state_dir.mkdir()
    (s7.state_dir / "journal").write_text("kept")
    sites(tmp_path)
    assert (s7.state_dir / "journal").read_text() == "kept"


def test_any_name_survives_and_lots_stay_with_the_simulator(tmp_path):
    odd = 'Fe₂O₃ "x".y \\ # ]\u2028😀'
    material = Material(odd, {odd: 1e-7}, spec={odd: Limits(max=3.5)})
    silos = (replace(EXAMPLE.plant.silos[0], name=odd, min_dose_t=0.25),)
    plant = replace(
        EXAMPLE.plant,
        name=odd,
        parameters=(Parameter(odd, 2),),
        materials=(material,),
        silos=silos,
        belt_tph=55.5,
    )
    with_lots = replace(plant, materials=(replace(material, lots=(Lot(5, {odd: 2}),)),))
    assert sites(tmp_path, replace(EXAMPLE, plant=with_lots, orders=()))[0].settings.plant == plant


@pytest.mark.parametrize(
    ("speed", "exact", "expected"),
    [(0.5, False, (0.5, 10, 0.5, 1)), (3000, True, (0.02, 0.2, 0, 0)), (1e5, False, (0.02, 0.2, 0.5, 1))],
)
def test_the_settings_suit_the_simulator(tmp_path, speed, exact, expected):
    found = sites(tmp_path, speed=speed, exact=exact)[0].settings
    assert (found.scan_s, found.method.seconds, found.level_tolerance_t, found.grade_margin_pct) == expected


@pytest.mark.parametrize(
    "start", ["2027-03-15T06:00-03:00", "2027-03-15T23:10:30+05:30", "2027-03-15T06:00Z"]
)
@pytest.mark.parametrize(
    ("shift_min", "lasts_min"), [(480, 480), (720, 720), (500, 480), (1, 30), (9999, 1440)]
)
def test_the_first_shift_begins_at_the_start(tmp_path, start, shift_min, lasts_min):
    start = datetime.fromisoformat(start)
    calendar = sites(tmp_path, replace(EXAMPLE, shift_min=shift_min), start=start)[0].settings.calendar
    shift = calendar.shift_at(to_minutes(start))
    assert (shift.start_min, shift.end_min - shift.start_min) == (to_minutes(start), lasts_min)


def test_the_calendar_shows_the_scenarios_own_hours(tmp_path):
    assert sites(tmp_path)[0].settings.calendar.shift_starts == (time(6), time(14), time(22))


@pytest.mark.parametrize("exact", [False, True])
def test_the_site_states_the_instruments_and_watches_the_lab_folder(tmp_path, exact):
    stated = typical_instruments({EXAMPLE.plant.parameters[0].name: 0.25})
    site, _ = sites(tmp_path, replace(EXAMPLE, plant=replace(EXAMPLE.plant, instruments=stated)), exact=exact)
    assert site.settings.plant.instruments == (Instruments() if exact else stated)
    assert site.lab.inbox == str(tmp_path / "lab") and (tmp_path / "lab").is_dir()
