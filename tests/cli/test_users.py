import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from edge.cli.site_dir import write_sites
from edge.cli.users import app
from edge.files.problems import InputError
from edge.files.scenario import load_scenario
from edge.files.site.site_file import load_site
from edge.hmi.access.accounts import Token, digest, editing, read_accounts
from edge.hmi.access.passwords import verify
from tests.support import COMMAND, DATA


@pytest.fixture
def site(tmp_path):
    scenario, start = load_scenario(DATA / "study-example.json"), datetime(2027, 3, 15, tzinfo=UTC)
    write_sites(tmp_path, scenario, start=start, opcua_port=None, s7_port=None, speed=1, exact=True)
    return load_site(tmp_path / "s7.toml")


@pytest.fixture
def users(site):
    def run(command, *arguments, typed="long enough\n"):
        words = ["users", command, str(site.path), *arguments]
        return CliRunner().invoke(app, words, input=typed, catch_exceptions=False).stdout

    return run


def test_users_and_tokens_are_added_changed_listed_and_removed(site, users):
    users("add", "João", "--role", "viewer")
    users("add", "ana", "--role", "engineer")
    secret = users("token", "mes", "--role", "operator").strip()
    users("role", "joão", "operator")
    users("password", "ana", typed="something else\n")
    assert users("list").splitlines() == [
        "user   operator  João",
        "user   engineer  ana",
        "token  operator  mes",
    ]
    accounts, file = read_accounts(site.state_dir), site.state_dir / "users.json"
    assert verify("something else", accounts.users["ana"].password_hash)
    assert accounts.tokens["mes"].sha256 == digest(secret)
    assert file.stat().st_mode & 0o777 == 0o600
    assert not any(text in file.read_text() for text in (secret, "long enough", "something else"))
    users("remove", "ana")
    users("revoke", "mes")
    assert users("list") == "user   operator  João\n"


@pytest.mark.parametrize("typed", ["pão de queijo", "\ufeffpão de queijo\r\n", "pa\u0303o de queijo\nmore\n"])
def test_a_password_is_the_same_however_its_file_was_saved(site, users, typed):
    users("add", "ana", "--role", "viewer", typed=typed.encode())
    assert verify("pão de queijo", read_accounts(site.state_dir).users["ana"].password_hash)


@pytest.mark.parametrize(
    ("words", "typed", "cause"),
    [
        ("add ANA --role viewer", "long enough", 'a user "ana" already'),
        ("add a<b --role viewer", "long enough", "is not a name"),
        ("add bo --role viewer", "", "8 to 256 characters"),
        ("add bernardo --role viewer", "Bernardo", "the user's name"),
        ("add bo --role viewer", "long enough".encode("utf-16"), "UTF-8"),
        ("remove anna", "", 'did you mean "ana"'),
        ("revoke mes", "", 'no token "mes"'),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(site, users, words, typed, cause):
    users("add", "ana", "--role", "engineer")
    before = read_accounts(site.state_dir)
    with pytest.raises(InputError, match=cause):
        users(*words.split(), typed=typed)
    assert read_accounts(site.state_dir) == before


def test_a_file_from_a_newer_release_is_left_alone(site, users):
    site.state_dir.mkdir(exist_ok=True)
    (site.state_dir / "users.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="upgrade"):
        users("token", "mes", "--role", "viewer")
    assert (site.state_dir / "users.json").read_text() == '{"format": 2}'


def test_editors_at_the_same_time_lose_nothing(site):
    def add(number):
        with editing(site.state_dir) as accounts:
            accounts.tokens[f"t{number}"] = Token(role="viewer", sha256=digest(str(number)))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(add, range(16)))
    assert len(read_accounts(site.state_dir).tokens) == 16


def test_the_file_belongs_to_the_owner_of_the_state_folder(site, users):
    site.state_dir.mkdir(exist_ok=True)
    owner = os.geteuid() or 4321  # Only root can give the folder away.
    os.chown(site.state_dir, owner, -1)
    users("token", "mes", "--role", "viewer")
    assert {path.stat().st_uid for path in site.state_dir.iterdir()} == {owner}


def test_at_a_terminal_the_password_is_asked_twice_and_not_shown(site):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "users", "add", site.path, "ana", "--role", "viewer"]
    with subprocess.Popen(
        command, stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True
    ) as process:
        shown = b""
        for prompt in (b"Password for ana: ", b"Again: ", b"Added ana"):
            while prompt not in shown:
                shown += os.read(ours, 1000)
            if prompt.endswith(b": "):
                os.write(ours, b"long enough\n")
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0 and b"long enough" not in shown
    assert verify("long enough", read_accounts(site.state_dir).users["ana"].password_hash)
