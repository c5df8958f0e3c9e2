"""Overruling the planner through the API, on one running plant that makes charges."""

import csv

import pytest

from tests.charges import charges
from tests.hmi.rig import rigged
from tests.support import wait_for

pytestmark = pytest.mark.slow

USER = "operator-app (token)"
PAST_A_LIMIT = {"S1": 4000, "S2": 9000, "S3": 1100, "S4": 900}


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("overrule"), charges(), speed=1200, keep_filling=False) as rig:
        rig.offer()
        yield rig


def post(rig, path, body=None, status=200):
    """As an operator, after a viewer has been refused."""
    assert rig.client("viewer").post(f"/api/v1/{path}", json=body).status_code == 403
    answer = rig.client("operator").post(f"/api/v1/{path}", json=body)
    assert answer.status_code == status, answer.text
    return answer.json()


def get(rig, path):
    return rig.client("viewer").get(f"/api/v1/{path}").json()


def test_an_order_is_put_next_pinned_and_left_to_the_plan_again(rig):
    first = rig.offer()
    other = next(name for name in rig.view.book.entries if name != first.order_id)
    post(rig, "orders/make-next", {"id": other, "revision": 9}, 409)
    post(rig, "orders/make-next", {"id": other})
    offer = rig.offer(after=first.id)
    assert get(rig, "status")["next_order"] == {"order": other, "user": USER, "failure": ""}
    post(rig, f"offers/{first.id}/pin", {"silo": "S1", "max_t": 0}, 409)
    post(rig, f"offers/{offer.id}/pin", {"silo": "S1", "min_t": 5, "max_t": 5})
    offer = rig.offer(after=offer.id)
    (shown,) = (found for found in get(rig, "offers") if found["line"])
    assert (shown["order"], shown["kg"]["S1"], shown["asked_by"]) == (other, 5000, USER)
    post(rig, f"offers/{offer.id}/pin", {"silo": "S1"})
    offer = rig.offer(after=offer.id)
    assert offer.work.order.draws == {}
    post(rig, "orders/undo-next", {"id": other})
    assert (rig.offer(after=offer.id).asked_by, get(rig, "status")["next_order"]) == ("", None)


def test_a_correction_shows_beside_the_plcs_own_values(rig):
    before = get(rig, "status")["silos"][0]
    post(rig, "silos/correct", {"silo": "S1", "tonnes": 30}, 422)
    post(rig, "silos/correct", {"silo": "S1", "tonnes": 30, "reason": "dipped"})
    silo = get(rig, "status")["silos"][0]
    assert (silo["tonnes"], silo["correction"]["tonnes"]) == (before["tonnes"], 30)
    post(rig, "silos/undo-correction", {"silo": "S1", "at": "yesterday"}, 422)
    post(rig, "silos/undo-correction", {"silo": "S1", "at": "2020-01-01T00:00"}, 409)
    post(rig, "silos/undo-correction", {"silo": "S1", "at": silo["correction"]["at"]})
    assert get(rig, "status")["silos"][0] == before


def test_a_fill_is_asked_for_and_taken_back(rig):
    assert (
        "cannot be offered"
        in post(rig, "fills", {"silo": "S1", "material": "Coke", "tonnes": 10}, 409)["error"]
    )
    post(rig, "fills", {"silo": "S5", "material": "Limestone", "tonnes": 10.5})
    (fill,) = (found for found in get(rig, "offers") if found["kind"] == "fill")
    assert (fill["kg"], fill["asked_by"]) == ({"S5": 10_500}, USER)
    post(rig, f"offers/{fill['id']}/take-back")
    assert rig.history.step(fill["id"]).phase == "withdrawn"


def test_a_waiver_is_what_the_preview_gave_and_shows_in_history_and_the_report(rig):
    old = rig.offer()
    short = post(rig, f"offers/{old.id}/preview", {"kg": {"S1": 4000}})
    assert "add up to" in short["violation"]
    preview = post(rig, f"offers/{old.id}/preview", {"kg": PAST_A_LIMIT})
    assert (preview["violation"], preview["displaces"]) == (None, [old.id])
    assert preview["waive"]["grades"]["B2"] == preview["grades"]["B2"]
    assert "need a waiver" in post(rig, f"offers/{old.id}/edit", {"kg": PAST_A_LIMIT}, 409)["error"]
    body = {"kg": PAST_A_LIMIT, "waive": preview["waive"]}
    assert post(rig, f"offers/{old.id}/edit", body, 422)["problems"][0]["place"] == "reason"
    post(rig, f"offers/{old.id}/edit", body | {"reason": "<i>slag</i> is fine"})
    step = rig.make_next()
    (shown,) = (found for found in get(rig, "steps") if found["id"] == step.id)
    waiver = {
        "user": USER,
        "reason": "<i>slag</i> is fine",
        "limits": preview["passed"],
        "risk": None,
    }
    assert (shown["waiver"], shown["note"]) == (waiver, "")
    wait_for(lambda: get(rig, f"order?id={step.order_id}")["status"] == "made")
    viewer, report = rig.client("viewer"), f"/reports/{int(step.ended_min)}"
    for page in ("/history", f"{report}.html"):
        text = viewer.get(page).text
        assert f"Waived by {USER}: B2" in text
        assert "&lt;i&gt;slag" in text
    rows = {row["offer"]: row for row in csv.DictReader(viewer.get(f"{report}.csv").text[1:].splitlines())}
    assert rows[str(step.id)]["waiver"] == step.waiver.text
