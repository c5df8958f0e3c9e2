from datetime import time

import pytest

from edge.cli.site_dir import write_sites
from edge.files.problems import InputError
from edge.files.scenario import load_scenario
from edge.files.site.site_file import load_site
from tests.support import DATA, furnace_edge


@pytest.fixture
def site_with(tmp_path):
    scenario = load_scenario(DATA / "study-example.json")
    write_sites(
        tmp_path, scenario, start=scenario.start, opcua_port=None, s7_port=None, speed=3000, exact=True
    )
    path = tmp_path / "s7.toml"

    def edited(*changes):
        lines = path.read_text().splitlines()
        for start, line in changes:
            lines[next(n for n, old in enumerate(lines) if old.startswith(start))] = line
        path.write_text("\n".join(lines))
        return path

    return edited


def test_paths_count_from_the_site_file_and_settings_keep_their_defaults(site_with, tmp_path):
    site = load_site(site_with(("shift_starts", 'shift_starts = ["18:00", 06:30:00]')))
    assert site.state_dir == tmp_path / "state"
    assert site.settings.calendar.shift_starts == (time(6, 30), time(18))
    assert (site.settings.scan_s, site.settings.stale_s, site.settings.method.planner) == (
        0.02,
        3.0,
        "search",
    )


@pytest.mark.slow
def test_run_lists_every_error_of_a_site_and_exits_2(site_with):
    path = site_with(
        ("mode", 'mode = "auto"'),
        ("time_zone", 'time_zone = "Europe/Berlim"'),
        ("shift_starts", 'shift_starts = ["25:00"]'),
        ("scan_s", "scan_ms = 500"),
        ("rate_tph", "rate_tph = 0"),
    )
    result = furnace_edge("run", path)
    assert result.returncode == 2
    assert result.stderr.replace(f"{path}: ", "").splitlines() == [
        "mode: must be 'shadow', 'each' or 'shift', found \"auto\"",
        'calendar.time_zone: there is no time zone "Europe/Berlim"; did you mean "Europe/Berlin"?',
        'calendar.shift_starts[0]: must be a time of day such as "06:00", found "25:00"',
        "plant.tripper.rate_tph: must be greater than or equal to 0.001, found 0",
        'control.scan_ms: unknown field; did you mean "scan_s"?',
    ]


def test_a_scan_too_slow_to_see_the_heartbeat_is_refused(site_with):
    with pytest.raises(InputError, match="control: stale_s 3 must be at least twice scan_s 2"):
        load_site(site_with(("scan_s", "scan_s = 2")))


def test_a_description_of_an_export_is_checked_against_the_plant(site_with):
    path = site_with()
    path.write_text(path.read_text() + '\n[orders.columns]\nZinc = "Zn_max"\n[orders.materials]\n1 = "M9"\n')
    with pytest.raises(InputError, match=r'(?s)there is no material "M9".*"Zn_max" is not a column'):
        load_site(path)
