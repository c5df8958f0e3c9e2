"""Restoring, undoing, the largest batch, the filters, the site's new limits and what-if, through the API."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.hmi.rig import rigged
from tests.support import wait_for

DUE = "2099-03-15T14:00"


def table(*rows):
    return "".join(f"{row}\n" for row in ("order,material,tonnes,due,D_max", *rows)).encode()


def order(name, **fields):
    return {"id": name, "material": "M0", "tonnes": 5, "due": DUE} | fields


def with_max_of_d(rig, value):
    """As after an edit of the site file."""
    rig.stop()
    plant = rig.site.settings.plant
    materials = tuple(
        replace(m, spec={**m.spec, "D": replace(m.spec["D"], max=value)}) for m in plant.materials
    )
    rig.site = replace(
        rig.site, settings=replace(rig.site.settings, plant=replace(plant, materials=materials))
    )
    rig.start()


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site"), max_batch_t=300.0, scan_s=0.02) as rig:
        rig.site = replace(rig.site, orders=rig.site.orders.model_copy(update={"settle_s": 0.05}))
        with_max_of_d(rig, 70.0)
        rig.offer()
        yield rig


@pytest.fixture
def api(rig):
    client = rig.client("operator")
    client.base_url = f"{rig.url}/api/v1"
    return client


def drop(rig, name, data, verdict="accepted"):
    inbox = Path(rig.site.orders.inbox)
    (inbox / f"{name}.tmp").write_bytes(data)
    (inbox / f"{name}.tmp").rename(inbox / name)
    return wait_for(lambda: next((inbox / verdict).glob(f"*-{name}"), None))


@pytest.mark.parametrize(
    "path",
    ["orders/restore", "uploads/undo", "old-limits/apply", "old-limits/keep", "what-if", "what-if/table"],
)
def test_a_viewer_is_refused(rig, path):
    assert rig.client("viewer").post(f"/api/v1/{path}", json={}).status_code == 403


def test_a_retry_says_that_its_order_is_cancelled_and_only_a_restore_revives_it(rig, api):
    body = {"orders": [order("R1")]}
    assert api.post("/orders", json=body).json() == {"message": "1 order added"}
    api.post("/orders/cancel", json={"id": "R1", "reason": "no"})
    file = table(f"R1,M0,5,{DUE},")
    for again in (api.post("/orders", json=body), api.post("/orders/table", content=file)):
        assert (again.status_code, again.json()["cancelled"]) == (200, ["R1"])
    drop(rig, "erp.csv", file)
    wait_for(lambda: any("R1 is cancelled" in alarm["cause"] for alarm in api.get("/alarms").json()))
    assert api.get("/order?id=R1").json()["status"] == "cancelled"
    assert "not been made" in rig.client("operator").get("/live/dialog/restore?subject=R1").text
    assert api.post("/orders/restore", json={"id": "R1", "revision": 1}).status_code == 409
    assert api.post("/orders/restore", json={"id": "R1"}).status_code == 200
    assert api.get("/order?id=R1").json().items() >= {"status": "open", "closed": None}.items()


def test_a_file_from_the_folder_is_undone_and_the_corrected_one_is_taken(rig, api):
    drop(rig, "week.csv", table(f"U1,M0,180,{DUE},", f"U2,M1,5,{DUE},"))
    upload = api.get("/uploads").json()[0]
    assert (
        upload.items() >= {"file": "week.csv", "user": "watched folder", "added": 2, "removable": 2}.items()
    )
    assert api.post("/uploads/undo", json={"id": upload["id"]}).status_code == 200
    again = api.post("/orders/table", content=table(f"U1,M0,18,{DUE},", f"U2,M1,5,{DUE},")).json()
    assert (again["message"], api.get("/order?id=U1").json()["tonnes"]) == ("2 orders added", 18)
    api.post("/orders/made-by-hand", json={"id": "U2"})
    refused = api.post("/uploads/undo", json={"id": again["upload"]})
    assert (refused.status_code, refused.json()["error"]) == (409, "Nothing was undone: U2 has been made")
    assert api.post("/uploads/undo", json={"id": again["upload"], "rest": True}).status_code == 200


def test_the_largest_batch_holds_on_every_way_in(rig, api):
    cause = "300.5 t is more than the largest batch, 300 t"
    large, file = order("L1", tonnes=300.5), table(f"L1,M0,300500 kg,{DUE},")
    for answer, place in (
        (api.post("/orders", json={"orders": [large]}), "orders[0].tonnes"),
        (api.post("/orders/change", json=large | {"id": "P004", "revision": 1}), "tonnes"),
        (api.post("/orders/table", content=file), "row 2"),
    ):
        (problem,) = answer.json()["problems"]
        assert (answer.status_code, problem["cause"]) == (422, cause)
        assert place in problem["place"]
    assert cause in Path(f"{drop(rig, 'large.csv', file, 'refused')}.errors.txt").read_text()
    assert api.get("/order?id=L1").status_code == 404


def test_each_status_filters_the_api_and_the_screen(rig, api):
    statuses = ("open", "held", "made", "cancelled")
    api.post("/orders", json={"orders": [order(f"F-{name}") for name in (*statuses, "later")]})
    api.post("/orders/hold", json={"id": "F-held", "reason": "no"})
    api.post("/orders/cancel", json={"id": "F-cancelled", "reason": "no"})
    for name in ("F-made", "F-later"):
        api.post("/orders/made-by-hand", json={"id": name})
    pages = rig.client("viewer")
    for status in statuses:
        found = api.get("/orders", params={"status": status}).json()
        assert {entry["status"] for entry in found} == {status}
        assert f"F-{status}" in [entry["id"] for entry in found]
        shown = re.findall(r'<tr data-key="(.*?)"', pages.get("/orders", params={"status": status}).text)
        assert sorted(shown) == sorted(entry["id"] for entry in found)
    assert [entry["id"] for entry in api.get("/orders?status=made&limit=1&offset=1").json()] == ["F-made"]
    assert api.get("/orders?limit=2&offset=1").json() == api.get("/orders").json()[1:3]
    assert {entry["status"] for entry in api.get("/orders").json()} == {"open", "held"}


@pytest.mark.parametrize(
    ("address", "says"),
    [
        ("/api/v1/orders?status=done", "cancelled"),
        ("/api/v1/orders?limit=0", "limit"),
        ("/api/v1/orders?status=open&status=made", "only once"),
        ("/orders?status=done", "cancelled"),
        ("/orders?show=events", "closed or silos or uploads"),
        ("/history?status=made", "no such filter"),
    ],
)
def test_a_wrong_filter_is_an_error_that_says_what_is_possible(rig, address, says):
    answer = rig.client("viewer").get(address)
    assert (answer.status_code, says in answer.text) == (422, True)


def test_what_if_names_what_would_be_late_and_changes_nothing(rig, api):
    book = rig.view.book
    harmless = api.post("/what-if", json={"orders": [order("W1")]}).json()
    assert (harmless["affected"], harmless["added"]) == ([], 1)
    file = f"order,material,tonnes,due,D_min,D_max\nW1,M0,5,2001-01-01T00:00,,\nW2,M0,5,{DUE},98,99\n"
    unmade, late = api.post("/what-if/table", content=file).json()["affected"][:2]
    assert (unmade["id"], unmade["late_min"], "D" in unmade["reason"]) == ("W2", None, True)
    assert (late["id"], late["new"], late["late_min"] > 10**6) == ("W1", True, True)
    stopped = api.post("/what-if", json={"stops": [{"what": "Line[1]", "to": "2040-01-01T00:00"}]}).json()
    assert {effect["id"] for effect in stopped["affected"]} == {"P001", "P002", "P003", "P004"}
    now = rig.view.book
    assert (now.entries, now.retained.bookings) == (book.entries, book.retained.bookings)
    assert not rig.events("calendar_entered")


def test_what_if_says_why_it_has_no_answer(api):
    clash = api.post("/what-if", json={"orders": [order("P001")]})
    assert (clash.status_code, "P001 is already in the book" in clash.text) == (409, True)
    many = api.post("/what-if", json={"orders": [order(f"N{n}") for n in range(1000)]})
    assert (many.status_code, "at most 1,000 orders" in many.text) == (409, True)
    assert api.post("/what-if", json={}).status_code == 422


def test_only_an_engineer_applies_a_new_limit_and_a_stated_one_stays(rig, api):
    file = table(f"S1,M0,5,{DUE},", f"S2,M0,5,{DUE},70")
    api.post("/orders/table", content=file)
    api.post("/orders", json={"orders": [order("S3"), order("S4", spec={"D": {"max": 70}})]})
    with_max_of_d(rig, 69.5)
    found = {old["origin"]: old for old in api.get("/old-limits").json() if old["material"] == "M0"}
    old = found["site"]
    assert {"S2", "S4"} <= set(found["order"]["orders"])
    assert old.items() >= {"parameter": "D", "limit": "max", "old": 70, "new": 69.5, "origin": "site"}.items()
    assert [name for name in old["orders"] if name[0] == "S"] == ["S1", "S3"]
    assert api.post("/orders/table", content=file).status_code == 200
    assert [api.post(f"/old-limits/{how}", json={}).status_code for how in ("apply", "keep")] == [403, 403]
    engineer = rig.client("engineer")
    engineer.post("/api/v1/old-limits/keep", json={"orders": ["S3"]}).raise_for_status()
    engineer.post("/api/v1/old-limits/apply", json={}).raise_for_status()
    assert [api.get(f"/order?id=S{n}").json()["spec"]["D"]["max"] for n in (1, 2, 3, 4)] == [69.5, 70, 70, 70]
    assert api.get("/old-limits").json() == []
