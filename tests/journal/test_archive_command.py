from pathlib import Path

import pytest

from edge.cli.archive import archive
from edge.cli.backup import backup
from edge.cli.failure import Failure
from edge.cli.report import report
from edge.cli.site_dir import write_sites
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from tests.campaign.plants import START, small_plant
from tests.journal.test_follow import write
from tests.support import furnace_edge

NEXT_WEEK_MIN = START.timestamp() / 60 + 7 * 1440


@pytest.fixture
def site(stopped, tmp_path):
    write_sites(tmp_path, small_plant(orders=4), start=START, opcua_port=1, s7_port=1, speed=1, exact=True)
    assert load_site(tmp_path / "s7.toml").state_dir == stopped
    write(stopped, NEXT_WEEK_MIN)
    return tmp_path / "s7.toml"


def test_a_report_is_the_same_from_the_journal_through_its_archive_and_from_the_archive_alone(site, capsys):
    def reported(**options):
        report(
            site, "2027-03-15", page := site.with_name("page"), table := site.with_name("table"), **options
        )
        return page.read_text(), table.read_text()

    before = reported()
    assert "P3" in before[1]
    archive(site, "2027-03-20")
    path = Path(capsys.readouterr().out.strip())
    assert reported() == before
    archive(site)
    assert f"{path.name}: 2027-03-15 06:0" in capsys.readouterr().out
    away = path.rename(site.with_name("carried away"))
    with pytest.raises(Failure, match=f"in the archive {path.name}"):
        reported()
    assert reported(archive=away) == before
    with pytest.raises(InputError, match="which holds 2027-03-15 06:00 to 2027-03-20 06:00"):
        report(site, "2027-03-21", archive=away)
    with pytest.raises(Failure, match="is not an archive"):
        report(site, archive=site.with_name("state") / "journal.sqlite")


def test_a_backup_says_which_history_it_leaves_out(site, capsys):
    backup(site, whole := site.with_name("whole"))
    assert capsys.readouterr() == (f"{whole}\n", "")
    archive(site, "2027-03-20")
    folder = Path(capsys.readouterr().out.strip()).parent
    backup(site, later := site.with_name("later"))
    out, said = capsys.readouterr()
    assert out == f"{later}\n"
    assert "before 2027-03-20 06:00" in said and str(folder) in said


def test_a_report_is_never_written_over_an_archive_or_a_backup(site, capsys):
    archive(site, "2027-03-20")
    archived = Path(capsys.readouterr().out.strip())
    backup(site, copy := site.with_name("copy"))
    for option, path in (("out", archived), ("csv", copy)):
        before = path.read_bytes()
        with pytest.raises(InputError, match="is a database"):
            report(site, "2027-03-15", **{option: path})
        assert path.read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "code", "text"),
    [
        ("2027-03-15", 0, "nothing older"),
        ("2028-01-01", 2, "--before: that shift has not begun"),
        ("old", 2, "--before"),
    ],
)
def test_a_time_that_leaves_nothing_to_do_is_explained(site, before, code, text):
    ran = furnace_edge("archive", site, "--before", before)
    assert (ran.returncode, ran.stdout, text in ran.stderr) == (code, "", True), ran.stderr
