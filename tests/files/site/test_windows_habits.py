import pytest

from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from tests.plc.sites import write_site


@pytest.fixture
def edited(tmp_path):
    def load(old, new, encoding="utf-8"):
        path = write_site(tmp_path, "s7", 102)
        assert old in path.read_text()
        path.write_bytes(path.read_text().replace(old, new, 1).encode(encoding))
        return load_site(path)

    return load


def test_ansi_text_is_taken_in_a_comment_and_refused_anywhere_else(edited):
    assert edited('"state"', "'a#b'  # três \"turnos", "cp1252").state_dir.name == "a#b"
    with pytest.raises(InputError, match=r"line \d+: byte 0xEA is not UTF-8"):
        edited('"state"', '"#três"', "cp1252")


@pytest.mark.parametrize(
    "path", [r"'\\planning\orders'", r"'C:\edge'", '"C:/edge"', r"'data\state'", r'"C:\Users"']
)
def test_a_windows_path_is_refused(edited, path):
    with pytest.raises(InputError, match="with /"):
        edited('"state"', path)


def test_a_journal_that_was_made_under_such_a_name_stays_in_use(edited, tmp_path):
    (tmp_path / r"C:\edge").mkdir()
    (tmp_path / r"C:\edge" / "journal.sqlite").touch()
    assert edited('"state"', r"'C:\edge'").state_dir == tmp_path / r"C:\edge"


@pytest.mark.parametrize(
    ("zone", "hint"),
    [
        ("E. South America Standard Time", "give it as Area/City"),
        ("UTC-3", "give it as Area/City"),
        ("BRT", "give it as Area/City"),
        ("America/São Paulo", 'did you mean "America/Sao_Paulo"'),
    ],
)
def test_no_zone_is_suggested_that_may_be_hours_off(edited, zone, hint):
    with pytest.raises(InputError, match=hint):
        edited('"UTC"', f'"{zone}"')
