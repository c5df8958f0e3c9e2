"""Whatever is sent, the answer is a result or a refusal, and the controller goes on scanning.

FURNACE_EDGE_FUZZ sets the number of requests in each test, for a longer run.
"""

import json
import os
from copy import deepcopy
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.hmi.screens.dialogs import DIALOGS
from edge.hmi.screens.render_cache import SCREENS
from edge.hmi.screens.templating import STATIC_URL
from tests.hmi.rig import ORDERS_CSV, rigged
from tests.support import wait_for

ORDER = {
    "id": "F1",
    "material": "M0",
    "tonnes": 5,
    "due": "2027-03-15T14:00",
    "release": None,
    "draws": {"S01": {"min_t": 1, "max_t": 4}},
    "priority": 2,
    "spec": {"D": {"min": 67, "target": 68, "max": 70}},
}
SAMPLE = {"id": "L1", "order": "P001", "taken": "2027-03-15T14:00", "grades": {"D": 68}, "below": {"B": 0.01}}
BODIES = {
    "offers/{offer}/acknowledge": {},
    "offers/{offer}/reject": {"reason": "no"},
    "proposals/{plan}/approve": {},
    "orders": {"orders": [ORDER]},
    "orders/table": {},
    "samples": {"samples": [SAMPLE]},
    "samples/table": {},
    "samples/withdraw": {"id": "L1", "reason": "no"},
    "orders/change": ORDER | {"id": "P002", "revision": 1},
    "orders/hold": {"id": "P003", "reason": "no"},
    "orders/resume": {"id": "P003"},
    "orders/cancel": {"id": "P004", "reason": "no"},
    "orders/resolve": {"id": "P001", "revision": 1, "action": "accept"},
    "orders/confirm": {},
    "orders/restore": {"id": "P004", "revision": 2},
    "uploads/undo": {"id": 1, "rest": True},
    "old-limits/apply": {"orders": ["P001"], "shown": 1, "also_own": True},
    "old-limits/keep": {"orders": ["P001"], "shown": 1},
    "what-if": {"orders": [ORDER], "stops": [{"what": "S01", "to": "2099-03-15T15:00"}]},
    "what-if/table": {},
    "orders/made-by-hand": {"id": "P004", "note": "in local mode"},
    "approval/revoke": {},
    "steps/{step}/abandon": {"reason": "no"},
    "site/confirm": {},
    "silos/take-out": {"silo": "S01", "reason": "no"},
    "silos/put-back": {"silo": "S01"},
    "stops": {"stops": [{"id": "A", "what": "S01", "from": "2027-03-15T14:00", "to": "2027-03-15T15:00"}]},
    "deliveries": {"deliveries": [{"material": "M0", "at": "2027-03-15T14:00", "tonnes": 50}]},
    "shortages": {"shortages": [{"material": "M0", "until": "2099-03-15T14:00", "reason": "no"}]},
    "calendar/remove": {"id": "A"},
    "feed": {"material": "M0", "tonnes": 20},
    "product-silos/empty": {"id": "P001"},
    "orders/make-next": {"id": "P002", "revision": 1},
    "orders/undo-next": {"id": "P002"},
    "offers/{offer}/pin": {"silo": "S01", "min_t": 1, "max_t": 4},
    "offers/{offer}/preview": {"kg": {"S01": 9000, "S02": 9000}},
    "offers/{offer}/edit": {
        "kg": {"S01": 18000},
        "waive": {"grades": {"D": 66}, "risk": 0.5},
        "reason": "no",
    },
    "offers/{offer}/take-back": {},
    "fills": {"silo": "S01", "material": "M0", "tonnes": 20},
    "silos/correct": {"silo": "S01", "reason": "no", "tonnes": 20, "material": "M0", "shown_t": None},
    "silos/undo-correction": {"silo": "S01", "at": "2027-03-15T14:00"},
    "alarms/acknowledge": {"keys": ["remote"]},
    "hand-over": {"text": "S01 is wet"},
    "hand-over/read": {"seq": 9},
    "archives": {"before": "2027-03-15T06:00"},
    "alarms/shelve": {"key": "remote", "minutes": 5},
}
READS = [
    f"/api/v1/{name}" for name in ("status", "offers", "plan", "orders", "order", "alarms", "steps", "events")
]
READS += ["/api/v1/samples", "/api/v1/sample", "/api/v1/calendar"]
READS += [
    f"/api/v1/{name}" for name in ("trend", "alarms/history", "alarms/frequent", "hand-over", "archives")
]
READS += ["/api/v1/uploads", "/api/v1/old-limits"]
PAGES = ["/", "/plan", "/orders", "/alarms", "/history", "/lab", "/login", "/login/once", "/metrics"]
PAGES += ["/trend", "/alarm-history", "/hand-over", "/archives"]
PAGES += [f"/live/screen/{name}" for name in SCREENS] + [f"/live/dialog/{name}" for name in DIALOGS]

AWKWARD = ["", " ", "\0", "\ud800", "a" * 5000, "P001", "S01", "1", "-1", "9" * 30, "nan", "../..", "\u202e"]
AWKWARD += [
    "0001-01-01T00:00+23:59",
    "2100-12-31T23:59-23:59",
    "1971-01-01T00:00",
    "events",
    "reports",
    "charts",
    "L1",
    "silos",
    "made",
    "uploads",
    "steps",
    *("year", "week", "frequent", "high"),
]
TEXT = st.sampled_from(AWKWARD) | st.text(max_size=20)
SCALAR = (
    st.sampled_from([None, True, 0, 0.001, 1e6, 1e308, 2**63, 10**400]) | st.floats() | st.integers() | TEXT
)
VALUE = st.recursive(
    SCALAR, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3)
)
NAMES = [
    "id",
    "limit",
    "before",
    "order",
    "show",
    "status",
    "offset",
    "find",
    "page",
    "subject",
    "name",
    "preview",
    "code",
    "next",
    *("after", "from", "to", "silo", "priority", "offset", "span"),
]

many = settings(max_examples=int(os.environ.get("FURNACE_EDGE_FUZZ", 250)))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site"), scan_s=0.01) as rig:
        rig.offer()
        yield rig.client("engineer")
        scans = rig.controller.timings().scans
        wait_for(lambda: rig.controller.timings().scans > scans + 5)
        assert not rig.view.journal_fault
        for path in (*PAGES[:6], "/api/v1/status", "/api/v1/orders", "/api/v1/events"):
            assert rig.client("viewer").get(path).status_code == 200


def quoted(text):
    return quote(text.encode("utf-8", "surrogatepass"), safe="")


def check(answer):
    assert answer.status_code < 500, answer.text
    if answer.is_error and answer.request.url.path.startswith("/api/"):
        assert set(answer.json()) == {"error", "problems"}


def mutated(data, value):
    """The value with one part of it, at any depth, replaced, added or dropped."""
    if not isinstance(value, dict | list) or not value:
        return data.draw(SCALAR | VALUE)
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    how = data.draw(st.integers(0, 9))
    if how == 8:
        del value[key]
    elif how == 9 and isinstance(value, dict):
        value[data.draw(TEXT)] = data.draw(VALUE)
    else:
        value[key] = mutated(data, value[key])
    return value


def test_every_route_of_the_api_is_fuzzed(client):
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert {p for p in paths if p.startswith("/api/")} == {f"/api/v1/{p}" for p in BODIES} | set(READS)


@many
@given(st.data(), st.sampled_from([*BODIES, *["orders", "samples"] * 5]), st.integers(0, 9).map(str) | TEXT)
def test_bodies_that_are_nearly_right(client, data, path, number):
    body = json.dumps(mutated(data, deepcopy(BODIES[path])))
    path = path.format(offer=quoted(number), plan=quoted(number), step=quoted(number))
    check(client.post(f"/api/v1/{path}", content=body, headers={"Content-Type": "application/json"}))


@many
@given(
    st.sampled_from(
        [
            "/login",
            "/live/preview?name=x",
            "/live/recipe/1",
            "/live/lab-preview?name=x",
            *(f"/api/v1/{p.format(offer=0, plan=0, step=0)}" for p in BODIES),
        ]
    ),
    st.sampled_from(
        [b"[" * 50_000, b'{"id":' + b"9" * 50_000 + b"}", b"PK\3\4", b"\xff\xfe{", ORDERS_CSV.read_bytes()]
    )
    | st.binary(),
    st.sampled_from(
        ["application/json", "text/csv", "multipart/form-data", "application/json; charset=x", ""]
    ),
)
def test_bodies_that_are_not_json(client, path, body, kind):
    check(client.post(path, content=body, headers={"Content-Type": kind} if kind else {}))


@many
@given(
    st.sampled_from(READS + PAGES)
    | st.builds(
        str.format, st.sampled_from(["/{}", STATIC_URL + "/{}", "/reports/{}.csv"]), TEXT.map(quoted)
    ),
    st.dictionaries(st.sampled_from(NAMES), TEXT | st.integers().map(str), max_size=4),
)
def test_addresses(client, path, query):
    check(client.get(f"/.{path}?" + "&".join(f"{name}={quoted(value)}" for name, value in query.items())))


@pytest.mark.parametrize("header", ["Authorization", "Cookie", "Origin", "X-CSRF-Token", "X-Has", "Range"])
@pytest.mark.parametrize("value", [b"\xff\xfe", b"Bearer \xe9", b'=;="\\', b"x" * 100_000])
def test_headers(client, header, value):
    for method, path in (
        ("GET", "/live/screen/plan"),
        ("POST", "/logout"),
        ("GET", f"{STATIC_URL}/base.css"),
    ):
        assert client.request(method, path, headers={header: value}).status_code < 500
