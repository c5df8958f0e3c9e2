"""One upgrade: a release makes half of an order book, and the checkout makes the rest.

The PLC is the release's simulator, and it runs all the time. Only commands, the API and files are used, so
this check must not need a change when the product's internals do.
"""

import json
import sys
from collections import Counter
from pathlib import Path

from tests.support import free_port
from tests.upgrade.programs import Api, Installation, wait_until
from tests.upgrade.releases import CHECKOUT

SCENARIO = Path(__file__).with_name("scenario.json")
SPEED = "600"
USERS = {"ana": "engineer", "bo": "viewer"}
PASSWORD = "only for this check"

FIRST_HALF = ("A1", "A2", "A3", "A4", "A5", "A6")
LONG = "LONG"
"""Only S4, with its slow feeder, meets its limits. It runs for 25 real seconds: the time for the upgrade."""
NEXT, HELD, CANCELLED = "NEXT", "HELD", "CANCELLED"
FROM_API, FROM_INBOX = "API", "INBOX"
"""Only the journal has these two. The site's order file cannot bring them back."""
TO_MAKE = (*FIRST_HALF, LONG, NEXT, HELD, FROM_API, FROM_INBOX)
OUT_OF_USE = "S3"

WORDING = ("meaning",)
"""Fields whose text the API builds for each answer. Wording is not part of the public surface."""


def check_upgrade(released_command, protocol, folder):
    release = Installation("release", [released_command], folder)
    checkout = Installation("checkout", [sys.executable, "-m", "edge"], folder, CHECKOUT)
    site, record = folder / f"{protocol}.toml", folder / "record.json"
    options = [f"--{protocol}-port", "0", "--speed", SPEED, "--keep-remote", "--record", record]
    with release.running("simulate", SCENARIO, *options, "--site-dir", folder) as plc:
        assert plc.stdout.readline(), "the simulator did not start"
        _adjust_site(site)
        for name, role in USERS.items():
            release.run("users", "add", site.name, name, "--role", role, stdin=f"{PASSWORD}\n")
        token = release.run("users", "token", site.name, "mes", "--role", "operator").strip()
        port = free_port()
        api, run = Api(port, token), ("run", site, "--hmi-port", str(port))

        with release.running(*run) as controller:
            _wait_for_start(api, controller)
            cookies = Api(port).log_in("ana", PASSWORD)
            _make_first_half(api, folder / "inbox")
            before = _history(api) | _live_state(api)
            alarms = {alarm["key"] for alarm in api.get("/alarms")}

        with checkout.running(*run) as controller:
            _wait_for_start(api, controller)
            _assert_kept(before, _history(api) | _live_state(api))
            Api(port, cookies=cookies).get("/status")
            _check_users(port)
            _make_second_half(api, before, alarms)
            after = _history(api)
            _assert_kept({part: before[part] for part in after}, after)
            _check_steps(before, after["steps"], json.loads(record.read_text()))
    _check_record(json.loads(record.read_text()))
    return (
        f"{len(TO_MAKE)} orders made once each. Kept {len(before['events'])} events, "
        f"{len(before['steps'])} steps, {len(before['orders'])} orders, the token and the login."
    )


def _adjust_site(site):
    """Offer the next step while the long one runs, and allow for a busy machine."""
    text = site.read_text()
    assert "\n[control]\n" in text
    site.write_text(text.replace("\n[control]\n", "\n[control]\noffer_lead_min = 600\nstale_s = 8\n"))


def _wait_for_start(api, controller):
    def started():
        assert controller.poll() is None, f"the controller exited with {controller.returncode}"
        return api.is_healthy()

    wait_until("the controller reads the PLC", started)


def _line(api):
    return next(channel for channel in api.get("/status")["channels"] if channel["name"] != "Tripper")


def _acknowledge_until(api, what, condition):
    def done():
        if condition():
            return True
        for offer in api.get("/offers"):
            status = api.request("POST", f"/api/v1/offers/{offer['id']}/acknowledge").status_code
            assert status in (200, 409), f"acknowledging gave {status}"  # 409: a new plan has replaced it.
        return False

    wait_until(what, done)


def _make_first_half(api, inbox):
    """Leaves a step running, an offer acknowledged, an order held and a silo out of use."""

    def book():
        return {order["id"] for order in api.get("/orders")}

    def is_step(part, order, phase):
        step = _line(api)[part]
        return step and (step["order"], step["phase"]) == (order, phase)

    def has_filled():
        return any(step["kind"] == "fill" and step["outcome"] for step in api.get("/steps", limit=500))

    wait_until("the order file is read", book)
    due = "2027-03-18T06:00"
    api.post("/orders", orders=[{"id": FROM_API, "material": "M0", "tonnes": 17, "due": due}])
    (inbox / "more.csv").write_text(f"order,material,tonnes,due\n{FROM_INBOX},M0,19,{due}\n")
    api.post("/silos/take-out", silo=OUT_OF_USE, reason="inspection")
    api.post("/orders/cancel", id=CANCELLED, reason="not needed")
    for order in (LONG, NEXT, HELD, FROM_API):
        api.post("/orders/hold", id=order, reason="second half")
    wait_until("the watched folder is read", lambda: FROM_INBOX in book())
    api.post("/orders/hold", id=FROM_INBOX, reason="second half")

    _acknowledge_until(api, "half is made", lambda: book().isdisjoint(FIRST_HALF) and has_filled())
    api.post("/orders/resume", id=LONG)
    _acknowledge_until(api, "the long step runs", lambda: is_step("running", LONG, "running"))
    api.post("/orders/resume", id=NEXT)
    _acknowledge_until(api, "the next is acknowledged", lambda: is_step("offer", NEXT, "acknowledged"))
    for order in (FROM_API, FROM_INBOX):
        api.post("/orders/resume", id=order)


def _make_second_half(api, before, earlier_alarms):
    def only_left(*orders):
        status = api.get("/status")
        assert not status["book_doubt"], f"the order book must be checked: {status['book_doubt']}"
        # An alarm stays listed until it is acknowledged. The PLC clears Remote after any stop of 10 s.
        alarms = [a for a in api.get("/alarms") if a["key"] not in {*earlier_alarms, "remote"}]
        assert not alarms, f"alarms after the upgrade: {alarms}"
        return tuple(order["id"] for order in api.get("/orders")) == orders

    _acknowledge_until(api, "only the held order is left", lambda: only_left(HELD))
    _assert_kept(before["orders"][HELD], api.get("/order", id=HELD), HELD)
    api.post("/orders/resume", id=HELD)
    _acknowledge_until(api, "every order is made", only_left)
    closed = {order: before["orders"][order] for order in (*FIRST_HALF, CANCELLED)}
    _assert_kept(closed, {order: api.get("/order", id=order) for order in closed}, "orders")


def _history(api):
    return {"events": api.history("/events", "seq"), "steps": api.history("/steps", "id")}


def _live_state(api):
    status, line = api.get("/status"), _line(api)
    return {
        "running": line["running"],
        "offer": line["offer"],
        "orders": {order: api.get("/order", id=order) for order in (*TO_MAKE, CANCELLED)},
        "out_of_use": {silo["name"]: silo["out_of_use"] for silo in status["silos"]},
        "status": {field: status[field] for field in ("name", "mode", "book_doubt", "journal_fault")},
    }


def _assert_kept(old, new, place="state"):
    """`new` has all that `old` has. It may have more, since a later release may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            assert key in new, f"{place}.{key} is lost; it was {old[key]!r}"
            if key not in WORDING:
                _assert_kept(old[key], new[key], f"{place}.{key}")
    else:
        assert new == old, f"{place} was {old!r}, and is now {new!r}"


def _check_users(port):
    """Each password still works. Without a login the API refuses, so the old login did prove something."""
    for name in USERS:
        Api(port, cookies=Api(port).log_in(name, PASSWORD)).get("/status")
    assert Api(port).request("GET", "/api/v1/status").status_code == 401


def _check_steps(before, steps, record):
    """The two live steps ended under their old ids and acknowledgements, and the journal has every blend."""
    fields = ("order", "kg", "offered", "acknowledged", "acknowledged_by")
    live = {step["id"]: {f: step[f] for f in fields} for step in (before["running"], before["offer"])}
    _assert_kept({key: step | {"phase": "done"} for key, step in live.items()}, steps, "steps")
    journalled = {key: step["order"] for key, step in steps.items() if step["order"] and step["outcome"]}
    made = {blend["offer_id"]: blend["order"] for blend in record["blends"]}
    assert journalled == made, f"the journal has the blends {journalled}, and the PLC made {made}"


def _check_record(record):
    made = Counter(blend["order"] for blend in record["blends"])
    assert made == Counter(TO_MAKE), f"not every order was made exactly once: {dict(made)}"
    failed = [step for step in record["blends"] + record["fills"] if step["result"]] + record["moved_nothing"]
    assert not failed, f"the PLC refused or aborted steps: {failed}"
    used = {silo for blend in record["blends"] for silo in blend["draws"]}
    assert OUT_OF_USE not in used | {fill["silo"] for fill in record["fills"]}, f"{OUT_OF_USE} was used"
