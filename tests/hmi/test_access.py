import json
import re

import pytest

from edge.hmi.access.accounts import User, editing
from edge.hmi.access.passwords import hash_password
from edge.hmi.access.throttle import LoginThrottle
from tests.hmi.rig import PASSWORD, add_accounts, let_hours_pass, rigged
from tests.support import wait_for

SILO_OUT = ("/api/v1/silos/take-out", {"silo": "S07", "reason": "repair"})


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site")) as rig:
        yield rig


@pytest.fixture
def rig(shared):
    add_accounts(shared.site.state_dir)
    return shared


def take_out(client, **options):
    return client.post(SILO_OUT[0], json=SILO_OUT[1], **options)


def log_in(rig, name, password=PASSWORD, path="/login", **options):
    return rig.client().post(path, data={"name": name, "password": password}, **options)


def journalled(rig, kind):
    return [(event.user, event.text) for event in rig.events(kind)]


def test_every_api_route_needs_a_login_and_every_change_an_operator(rig):
    stranger, viewer = rig.client(), rig.client("viewer")
    paths = stranger.get("/api/v1/openapi.json").json()["paths"]
    routes = [
        (m, p.format(offer=1, plan=1, step=1))
        for p, methods in paths.items()
        for m in methods
        if "/api/" in p
    ]
    assert len(routes) > 20
    for method, path in routes:
        assert stranger.request(method, path).status_code == 401, path
        assert (viewer.request(method, path).status_code == 403) == (method == "post"), path


def test_a_page_sends_an_anonymous_user_to_log_in_and_back(rig):
    sent = rig.client().get("/alarms").headers["location"]
    assert log_in(rig, " Otto ", path=sent).headers["location"] == "/alarms"
    assert rig.client().get("/live/screen/overview").status_code == 401


def test_a_login_leads_back_to_a_screen_with_two_words_in_its_name(rig):
    sent = rig.client().get("/hand-over").headers["location"]
    assert log_in(rig, "otto", path=sent).headers["location"] == "/hand-over"


@pytest.mark.parametrize("elsewhere", ["//plant.invalid", "https://plant.invalid", "/\\plant.invalid"])
def test_a_login_never_leads_to_another_site(rig, elsewhere):
    assert log_in(rig, "otto", params={"next": elsewhere}).headers["location"] == "/"


def test_logins_are_journalled_but_not_what_was_typed_for_an_unknown_name(rig):
    wrong, unknown = log_in(rig, "enid", "wrong"), log_in(rig, "my password", "wrong")
    assert (wrong.status_code, unknown.status_code) == (401, 401)
    assert "Wrong name or password" in wrong.text and "Wrong name or password" in unknown.text
    assert "HttpOnly" in log_in(rig, "enid").headers["set-cookie"]
    wait_for(lambda: journalled(rig, "login")[-1:] == [("enid", "Logged in as engineer, from 127.0.0.1")])
    assert journalled(rig, "login")[-3:-1] == [
        ("", "Login as enid refused, from 127.0.0.1"),
        ("", "Login as an unknown user refused, from 127.0.0.1"),
    ]


def test_a_cookie_changes_nothing_without_its_pages_token(rig):
    otto, enid = rig.logged_in("otto"), rig.logged_in("enid")
    assert take_out(otto, headers={"X-CSRF-Token": ""}).status_code == 403
    assert take_out(otto, headers={"X-CSRF-Token": enid.headers["X-CSRF-Token"]}).status_code == 403
    assert take_out(otto, headers={"Origin": "http://127.0.0.1:1"}).status_code == 403
    assert log_in(rig, "otto", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert not rig.events("silo_use")
    assert take_out(otto, headers={"Origin": rig.url}).status_code == 200
    assert journalled(rig, "silo_use") == [("otto", "S07 is out of use. repair")]


def test_logging_out_ends_the_login_on_the_server(rig):
    vera = rig.logged_in("vera")
    copy = rig.client()
    copy.cookies.update(vera.cookies)
    assert copy.get("/api/v1/status").status_code == 200
    assert vera.post("/logout").status_code == 204
    assert copy.get("/api/v1/status").status_code == 401


def test_account_changes_take_effect_at_once_and_are_journalled(rig):
    vera, otto, enid = map(rig.logged_in, ("vera", "otto", "enid"))
    with editing(rig.site.state_dir) as accounts:
        del accounts.users["vera"], accounts.tokens["viewer-app"]
        accounts.users["otto"] = accounts.users["otto"].model_copy(update={"role": "viewer"})
        accounts.users["enid"] = User(role="engineer", password_hash=hash_password("another one"))
    assert [c.get("/api/v1/status").status_code for c in (vera, enid, rig.client("viewer"))] == [401] * 3
    assert take_out(otto).status_code == 403
    expected = [
        "User vera removed",
        "User otto changed from operator to viewer",
        "Password of enid changed",
        "Token viewer-app revoked",
    ]
    wait_for(lambda: [text for _, text in journalled(rig, "account")][-4:] == expected)


def test_an_operators_login_expires_and_a_wall_displays_does_not(rig, monkeypatch):
    vera, otto = rig.logged_in("vera"), rig.logged_in("otto")
    let_hours_pass(monkeypatch, 14)
    assert [client.get("/api/v1/status").status_code for client in (vera, otto)] == [200, 401]


def on_a_console(rig, name):
    client = rig.client()
    client.post("/login", data={"name": name, "password": PASSWORD, "stay": "on"})
    client.headers["X-CSRF-Token"] = re.search(r'data-csrf="(\w+)"', client.get("/").text)[1]
    return client


def test_a_login_that_stays_only_views_after_its_time_and_ends_as_a_viewers_does(rig, monkeypatch):
    otto, enid = on_a_console(rig, "otto"), on_a_console(rig, "enid")
    let_hours_pass(monkeypatch, 14)
    assert otto.get("/").status_code == 200
    assert (take_out(otto).status_code, otto.post("/live/view-only").status_code) == (403, 403)
    with editing(rig.site.state_dir) as accounts:
        accounts.users["enid"] = User(role="engineer", password_hash=hash_password("another one"))
    assert enid.get("/api/v1/status").status_code == 401
    let_hours_pass(monkeypatch, 30 * 24)
    assert otto.get("/api/v1/status").status_code == 401


def test_a_browser_cannot_change_the_kind_of_its_login(rig):
    plain, viewing = rig.logged_in("otto"), on_a_console(rig, "otto")
    assert plain.post("/live/view-only").status_code == 409
    acting = dict(viewing.cookies)
    assert viewing.post("/live/view-only").status_code == 200
    assert 'data-role="viewer"' in viewing.get("/").text
    ((name, cookie),) = viewing.cookies.items()
    for changed in (acting[name], f"stays.{plain.cookies[name]}", cookie.replace("views.", "stays.")):
        assert rig.client().get("/api/v1/status", headers={"Cookie": f"{name}={changed}"}).status_code == 401
    stored = json.loads((rig.site.state_dir / "logins.json").read_text())
    assert {tuple(login) for login in stored["logins"].values()} == {("user", "stamp", "since_s")}


def test_renewing_takes_the_password_and_ends_the_old_login(rig):
    otto, copy = rig.logged_in("otto"), rig.client()
    copy.cookies.update(otto.cookies)
    right = {"name": "otto", "password": PASSWORD}
    assert otto.post("/live/login", data=right | {"password": "wrong"}).status_code == 401
    assert otto.post("/live/login", data=right, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert copy.get("/api/v1/status").status_code == 200
    assert "HttpOnly" in otto.post("/live/login", data=right).headers["set-cookie"]
    assert [client.get("/api/v1/status").status_code for client in (otto, copy)] == [200, 401]


def test_a_damaged_list_of_users_lets_nobody_in_until_it_is_repaired(rig):
    otto, path = rig.logged_in("otto"), rig.site.state_dir / "users.json"
    good = path.read_text()
    greedy = json.loads(good.replace("m=19456", "m=4000000"))
    for bad in (good[:50], json.dumps(greedy)):
        path.write_text(bad)
        assert otto.get("/api/v1/status").status_code == 503
        assert "list of users cannot be read" in rig.client().get("/login").text
    path.write_text(good)
    assert otto.get("/api/v1/status").status_code == 200


def test_a_one_time_link_logs_in_once(rig):
    link, first = rig.hmi.one_time_login("demo", "operator"), rig.client()
    assert 'data-role="operator"' in first.get(link, follow_redirects=True).text
    assert rig.client().get(link).status_code == 401
    assert first.get(link).headers["location"] == "/"


def test_guessing_is_throttled_even_with_the_right_password(rig):
    with editing(rig.site.state_dir) as accounts:
        accounts.users["gus"] = accounts.users["otto"]
    guesses = 0
    while (answer := log_in(rig, "gus", "guess")).status_code == 401:
        guesses += 1
        assert guesses < 10
    assert guesses >= 5 and answer.status_code == 429 and int(answer.headers["retry-after"]) > 0
    assert log_in(rig, "GUS").status_code == 429
    assert log_in(rig, "otto").status_code == 303


def test_the_wait_doubles_up_to_a_limit_and_other_addresses_do_not_wait():
    throttle, now, waits = LoginThrottle(), 0.0, []
    while len(waits) < 8:
        if wait := throttle.admit("a", "otto", now):
            waits.append(wait)
            assert throttle.admit("b", f"otto{now}", now) == 0
            now += wait
    assert waits == [5, 10, 20, 40, 80, 160, 300, 300]


def test_one_good_account_does_not_allow_more_guesses_at_others():
    throttle = LoginThrottle()
    for n in range(20):
        assert throttle.admit("a", "vera", 0) == 0
        throttle.record_success("a", "vera")
        assert throttle.admit("a", f"name{n}", 0) == 0
    assert throttle.admit("a", "another", 0) == 5


def test_with_no_user_the_login_page_says_how_to_add_one(tmp_path):
    with rigged(tmp_path, accounts=False) as rig:
        assert "furnace-edge users add s7.toml NAME" in rig.client().get("/login").text
        assert log_in(rig, "admin", "admin").status_code == 401


def test_people_log_in_and_read_the_alarm_while_the_journal_is_broken(tmp_path):
    journal = tmp_path / "broken"
    with rigged(tmp_path) as rig:
        rig.stop()
        rig.history.path.rename(journal)
        rig.history.path.write_bytes(b"not a database" * 100)
        rig.start()
        otto = rig.logged_in("otto")
        wait_for(lambda: "Stopped until the journal is repaired" in otto.get("/").text)
        assert "Free disk space" in otto.get("/alarms").text
        assert "The journal cannot be read" in otto.get("/history").text
        assert otto.post("/api/v1/alarms/acknowledge", json={"keys": ["journal"]}).status_code == 200
        assert [take_out(otto).status_code, otto.get("/api/v1/steps").status_code] == [503, 503]
        health = rig.client().get("/healthz")
        assert (health.status_code, health.json()["status"]) == (503, "failed")

        journal.replace(rig.history.path)
        wait_for(lambda: journalled(rig, "login") == [("otto", "Logged in as operator, from 127.0.0.1")])
