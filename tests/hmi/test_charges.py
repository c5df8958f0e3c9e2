"""Charges and the calendar through the API, on one running plant."""

import pytest

from tests.charges import MIX, charges
from tests.hmi.rig import rigged
from tests.support import wait_for

ORDER = {"id": "N1", "tonnes": 10, "due": "2027-03-16T14:00"}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("charges"), charges()) as rig:
        rig.offer()
        yield rig


def post(rig, path, body):
    return rig.client("operator").post(f"/api/v1/{path}", json=body)


def test_an_order_with_a_mix_has_a_text_as_its_material_and_can_be_sent_back(rig):
    body = ORDER | {"mix": MIX, "draws": {"S1": {"max_t": 0}}, "priority": 3, "spec": {"B2": {"max": 150}}}
    assert post(rig, "orders", {"orders": [body]}).json() == {"message": "1 order added"}
    read = rig.client("viewer").get("/api/v1/order", params={"id": "N1"}).json()
    assert read["material"] == "Rich ore + Lean ore + Limestone + Coke"
    assert (read["mix"]["Coke"], read["priority"]) == ({"min": 4, "max": 8}, 3)
    again = {key: read[key] for key in (*body, "material", "release")}
    assert post(rig, "orders", {"orders": [again]}).json() == {
        "message": "0 orders added; 1 already in the book"
    }


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({}, "material"),
        ({"material": "Coke", "mix": MIX}, "material"),
        ({"mix": {"Sand": {}}}, "mix.Sand"),
        ({"mix": {"Coke": {"max": 8}}}, "mix"),
        ({"material": "Coke", "draws": {"S9": {}}}, "draws.S9"),
        ({"material": "Coke", "draws": {"S4": {"min_t": 11}}}, "draws"),
        ({"material": "Coke", "spec": {"Fe": {"max": 150}}}, "spec.Fe.max"),
    ],
)
def test_a_wrong_charge_is_refused_with_its_place(rig, fields, place):
    problems = post(rig, "orders", {"orders": [ORDER | fields]}).json()["problems"]
    assert [problem["place"] for problem in problems] == [f"orders[0].{place}"]


def test_entries_are_listed_journalled_and_removed(rig):
    stop = {"id": "belt", "what": "Tripper", "from": "2027-03-16T08:00", "to": "2027-03-16T09:00"}
    post(rig, "stops", {"stops": [stop]}).raise_for_status()
    load = {"id": "truck", "material": "Coke", "at": "2027-03-16T10:00", "tonnes": 25}
    post(rig, "deliveries", {"deliveries": [load]}).raise_for_status()
    post(rig, "feed", {"material": "Coke", "tonnes": 3}).raise_for_status()
    listed = rig.client("viewer").get("/api/v1/calendar").json()
    assert listed["stops"] == [
        stop | {"from": "2027-03-16T08:00:00Z", "to": "2027-03-16T09:00:00Z", "reason": ""}
    ]
    assert listed["on_hand_t"] == {"Coke": 3}
    assert "25&nbsp;t due 16 Mar 10:00" in rig.logged_in("vera").get("/plan?show=calendar").text
    assert rig.client("viewer").post("/api/v1/calendar/remove", json={"id": "belt"}).status_code == 403
    assert post(rig, "calendar/remove", {"id": "belt"}).status_code == 200
    assert post(rig, "calendar/remove", {"id": "belt"}).status_code == 409
    assert [event.user for event in rig.events("calendar_removed")] == ["operator-app (token)"]
    wrong = post(rig, "stops", {"stops": [stop | {"what": "Line 1", "to": "2027-03-16T07:00"}]}).json()
    assert [problem["place"] for problem in wrong["problems"]] == ["stops[0].what", "stops[0].to"]


def test_a_silos_moisture_comes_from_a_sample(rig):
    post(rig, "samples", {"samples": [{"id": "W1", "silo": "S2", "moisture_pct": 12.5}]}).raise_for_status()
    silos = wait_for(lambda: rig.client("viewer").get("/api/v1/status").json()["silos"])
    assert [silo["moisture_pct"] for silo in silos] == [5, 12.5, 2, 11, 2]
    assert "moisture 12.5 %" in rig.logged_in("vera").get(f"/reports/{int(rig.view.now_min)}.html").text
