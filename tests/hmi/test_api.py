import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest
from prometheus_client.parser import text_string_to_metric_families

from edge.control.settings import Settings
from edge.files.problems import InputError
from edge.files.scenario import parse_scenario
from edge.hmi.api.requests import OrderBody, to_orders
from edge.plant.calendar import Calendar
from tests.hmi.rig import ORDERS_CSV, example, rigged
from tests.support import wait_for


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site"), speed=3000) as rig:
        yield rig


@pytest.fixture(scope="module")
def api(rig):
    client = rig.client("operator")
    client.base_url = f"{rig.url}/api/v1"
    return client


def order(name, **changes):
    """It is released so late that it is never offered."""
    times = {"due": "2099-03-16T14:00", "release": "2099-03-16T06:00"}
    return {"id": name, "material": "M1", "tonnes": 5, **times, **changes}


def booked(api, name):
    return api.get("/order", params={"id": name}).json()


def problems(answer):
    assert answer.status_code == 422
    return {problem["place"]: problem["cause"] for problem in answer.json()["problems"]}


def test_an_acknowledged_offer_runs_and_is_recorded_under_the_tokens_name(rig, api):
    (offer,) = wait_for(lambda: [o for o in api.get("/offers").json() if o["kind"] == "blend"])
    assert api.post(f"/offers/{offer['id'] + 1000}/acknowledge").status_code == 409
    assert not rig.plant.ledger()
    assert api.post(f"/offers/{offer['id']}/acknowledge").status_code == 200
    (step,) = wait_for(lambda: [s for s in api.get("/steps").json() if s["id"] == offer["id"]])
    assert (step["phase"], step["acknowledged_by"]) == ("done", "operator-app (token)")
    assert step["outcome"]["kg"] == offer["kg"]
    assert booked(api, offer["order"])["status"] == "made"


def test_a_rejection_needs_a_reason(rig, api):
    offer = rig.offer()
    assert problems(api.post(f"/offers/{offer.id}/reject", json={"reason": " "})) == {
        "reason": "must say why"
    }
    assert api.post(f"/offers/{offer.id}/reject", json={"reason": "wet\nore"}).status_code == 200
    assert booked(api, offer.order_id)["note"] == "Rejected by operator-app (token): wet ore"


@pytest.mark.parametrize("name", ["a/b?c#d", "..", "=1+1", "电弧炉-" * 30])
def test_an_order_of_any_name_is_added_changed_held_resumed_and_cancelled(api, name):
    assert api.post("/orders", json={"orders": [order(name)]}).json() == {"message": "1 order added"}
    assert "already" in api.post("/orders", json={"orders": [order(name)]}).json()["message"]
    assert api.post("/orders/change", json=order(name, tonnes=6, revision=1)).status_code == 200
    assert api.post("/orders/change", json=order(name, tonnes=7, revision=1)).status_code == 409
    states = []
    for action, reason in (("hold", {"reason": "wait"}), ("resume", {}), ("cancel", {"reason": "no"})):
        api.post(f"/orders/{action}", json={"id": name, **reason})
        states.append(booked(api, name)["status"])
    assert (states, booked(api, name)["tonnes"]) == (["held", "open", "cancelled"], 6)


def test_limits_come_from_the_material_unless_given_and_survive_a_round_trip(api):
    spec = {"D": {"target": 68, "max": 69}, "E": {"min": None, "max": None}}
    api.post("/orders", json={"orders": [order("limits", spec=spec)]})
    first = booked(api, "limits")
    assert first["spec"]["D"] == {"min": 67, "target": 68, "max": 69}
    assert first["spec"]["E"] == {"min": None, "target": None, "max": None}
    assert first["due"] == "2099-03-16T14:00:00-03:00"
    api.post("/orders/change", json={key: first[key] for key in (*order(""), "spec", "revision")})
    assert booked(api, "limits") == first | {"revision": 2}


def test_bad_orders_are_all_named_and_none_is_added(api):
    bad = [order("good"), order("b", material="M9x"), order("c", due="15/03/2027"), order("good")]
    bad += [order("e", spec={"d": {}}), order("f", spec={"D": {"min": 75}})]
    found = problems(api.post("/orders", json={"orders": bad}))
    assert list(found) == [
        "orders[1].material",
        "orders[2].due",
        "orders[3].id",
        "orders[4].spec.d",
        "orders[5].spec.D",
    ]
    assert found["orders[4].spec.d"].endswith('did you mean "D"?')
    assert api.get("/order", params={"id": "good"}).status_code == 404


@pytest.mark.parametrize(
    ("due", "cause"),
    [("2027-10-31T02:30", "comes twice"), ("2027-03-28T02:30", "is skipped"), ("2027-03-28", "and a time")],
)
def test_a_time_that_daylight_saving_skips_or_repeats_is_refused(due, cause):
    settings = Settings(parse_scenario(example()).plant, calendar=Calendar(ZoneInfo("Europe/Berlin")))
    with pytest.raises(InputError, match=cause):
        to_orders({"": OrderBody(**order("a", due=due))}, settings)


def test_what_a_table_did_not_use_is_answered_and_journalled(api):
    table = "Job,material,tonnes,due,Carrier\nJ1,M0,4,2099-03-16 14:00,Rail\n"
    assert api.post("/orders/table", content=table).status_code == 422
    answer = api.post("/orders/table", params={"settings": '{"columns": {"Job": "order"}}'}, content=table)
    assert [notice["place"] for notice in answer.json()["notices"]] == ["table, column E (Carrier)"]
    events = api.get("/events").text
    assert "column E (Carrier): not used" in events and "read with these settings" in events


def test_a_table_is_previewed_then_added_whole_or_not_at_all(api):
    table = "order;material;tonnes;due;release\nT1;M0;4,5;2099-03-16 14:00;2099-03-16 06:00\n"
    preview = api.post("/orders/table", params={"preview": True}, content=table.encode("utf-16"))
    assert [(o["id"], o["tonnes"]) for o in preview.json()["preview"]] == [("T1", 4.5)]
    refused = api.post(
        "/orders/table", params={"name": "x.csv"}, content=f"{table}T2;M0;much;2099-03-16 14:00;"
    )
    assert ["row 3" in place for place in problems(refused)] == [True]
    assert api.get("/order", params={"id": "T1"}).status_code == 404
    assert api.post("/orders/table", content=table).json()["message"] == "1 order added"
    assert api.post("/orders/table", files={"file": ORDERS_CSV.read_bytes()}).status_code == 415


def test_a_bad_silo_shows_no_values_and_its_alarm_is_acknowledged_and_shelved(rig, api):
    def state():
        return next((a["state"] for a in api.get("/alarms").json() if a["key"] == "silo:S07"), None)

    rig.plant.inject("force", signal="Plant.Silo[7].Tonnes", value=-500.0)
    wait_for(lambda: state() == "unacknowledged")
    silo = api.get("/status").json()["silos"][6]
    assert (silo["tonnes"], silo["grades"]) == (None, None) and "-500" in silo["fault"]
    assert api.post("/alarms/acknowledge", json={"keys": ["gone", "silo:S07"]}).status_code == 409
    wait_for(lambda: state() == "acknowledged")
    long = {"key": "silo:S07", "minutes": 600}
    assert api.post("/alarms/shelve", json=long).status_code == 403
    assert rig.client("engineer").post("/api/v1/alarms/shelve", json=long).status_code == 200
    assert state() == "shelved"
    rig.plant.clear()


def test_events_come_in_pages_with_no_gaps(rig, api):
    rig.offer()
    first = api.get("/events", params={"limit": 2}).json()
    second = api.get("/events", params={"limit": 2, "before": first[-1]["seq"]}).json()
    assert [event["seq"] for event in first + second] == [first[0]["seq"] - n for n in range(4)]


def test_metrics_and_plan_agree_with_the_studys_example(tmp_path):
    late = example()
    late["orders"][0]["due_min"] = -10
    with rigged(tmp_path, late, mode="shadow") as rig:
        wait_for(lambda: rig.controller.timings().plans)
        viewer, scraper = rig.client("viewer"), rig.client()

        def in_one_second():
            """An overdue order's tardiness grows with the plant's clock."""
            before, metrics = viewer.get("/api/v1/plan").json(), scraper.get("/metrics").text
            after = viewer.get("/api/v1/plan").json()
            return before["tardiness_min"] == pytest.approx(after["tardiness_min"]) and (metrics, after)

        text, plan = wait_for(in_one_second)
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {sample.name.removeprefix("furnace_edge_"): sample.value for sample in samples}
    draws = {blend["order"]: blend["draws"] for blend in plan["blends"]}
    assert draws["P002"] == pytest.approx({"S03": 4.32, "S04": 13.68}, abs=0.01)
    assert values["plan_tardiness_seconds"] == pytest.approx(60 * plan["tardiness_min"])
    assert plan["tardiness_min"] >= 45.7  # P001 is overdue by 10 minutes, and takes 35.7.
    assert values["plan_deviation"] == pytest.approx(plan["deviation"]) and plan["deviation"] > 0
    assert (values["link_up"], values["offers_waiting"], values["orders_overdue"]) == (1, 0, 1)
    assert min(values[name] for name in ("scan_seconds_count", "last_scan_seconds", "planning_seconds")) > 0
    assert "P001" not in text


def test_a_stopped_scan_fails_the_health_check_and_takes_no_command(rig, api, monkeypatch):
    assert wait_for(lambda: rig.client().get("/healthz").json()["status"] == "ok")
    stalled = replace(rig.controller.timings(), scan_age_s=60)
    monkeypatch.setattr(rig.controller, "timings", lambda: stalled)
    assert rig.client().head("/healthz").status_code == 503
    assert api.post("/silos/put-back", json={"silo": "S01"}).status_code == 503
    wait_for(lambda: "has stopped scanning" in rig.client("viewer").get("/").text)


RELEASED_SCHEMAS = """
    Alarm AlarmState BookedOrder ChangedOrder Channel Done Event Health Hold LimitFields Limits Link
    NamedAlarms NamedOrder NewOrders Order OrderAndReason OrderBody Outcome Phase Plan PlannedBlend
    PlannedFill Priority Problem Proposal Refusal Rejection Resolution Shelving Silo SiloBack SiloOut
    Step Table Work edge__control__records__Status edge__hmi__api__answers__Status
"""


def test_the_openapi_document_keeps_its_released_schema_names(api):
    answer = api.get("/openapi.json")
    schemas = answer.json()["components"]["schemas"]
    assert set(RELEASED_SCHEMAS.split()) <= schemas.keys()
    assert set(re.findall(r"#/components/schemas/([\w-]+)", answer.text)) <= schemas.keys()
