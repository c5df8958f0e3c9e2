"""Samples through the API and the watched folder, and on the screens, with the real controller."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.plant.estimates import Estimates, SiloEstimate
from edge.service.folder_alarms import FolderAlarms
from edge.service.inbox import Inbox
from edge.service.lab_folder import lab_intake
from tests.hmi.rig import INSTRUMENTS, rigged
from tests.hmi.test_api import problems
from tests.support import wait_for


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """P001 has been made."""
    with rigged(tmp_path_factory.mktemp("site"), speed=3000, instruments=INSTRUMENTS) as rig:
        assert rig.make_next().order_id == "P001"
        yield rig


@pytest.fixture(scope="module")
def api(rig):
    client = rig.client("operator")
    client.base_url = f"{rig.url}/api/v1"
    return client


def add(api, *samples):
    return api.post("/samples", json={"samples": list(samples)})


def ids(api, **query):
    return [sample["id"] for sample in api.get("/samples", params=query).json()]


def text_of(rig, path):
    answer = rig.client("viewer").get(path)
    assert answer.status_code == 200
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", answer.text)).split())


def drop(rig, name, text):
    """Returns once the file has left the watched folder."""
    path = Path(rig.site.lab.inbox) / name
    path.write_text(text)
    wait_for(lambda: not path.exists())


def lab_alarms(rig):
    active = (a.condition for a in rig.view.alarms if a.state != "returned")
    return [condition for condition in active if condition.kind == "lab-inbox"]


def test_a_sample_is_read_back_beside_its_prediction_and_counts_once(rig, api):
    made = api.get("/order", params={"id": "P001"}).json()
    sample = {"id": "L/1", "order": "P001", "taken": made["closed"], "grades": {"D": 68.6}}
    assert add(api, sample, sample).json() == {"message": "1 sample added; 1 already known"}
    assert add(api, sample).json() == {"message": "0 samples added; 1 already known"}
    assert add(api, sample | {"grades": {"D": 68.7}}).status_code == 409
    stored = api.get("/sample", params={"id": "L/1"}).json()
    assert {name: stored[name] for name in sample} == sample
    assert stored["predicted"] == pytest.approx(made["dosed_grades"], abs=0.01)
    assert (stored["user"], stored["source"], stored["flags_batch"]) == (
        "operator-app (token)",
        "the API",
        False,
    )
    assert api.get("/sample", params={"id": "L/2"}).status_code == 404


def test_every_error_is_named_by_its_place_and_nothing_is_added(api):
    good, before = {"id": "good", "silo": "S01", "grades": {"D": 68.5}}, ids(api)
    changes = [
        {},
        {"silo": "S1"},
        {"silo": None, "order": "P999"},
        {"order": "P001"},
        {"grades": {}},
        {"grades": {"d": 1}},
        {"below": {"D": 1}},
        {"taken": "today"},
    ]
    found = problems(add(api, *(good | change for change in changes)))
    places = ["1].silo", "2].order", "3].order", "4].grades", "5].grades.d", "6].below.D", "7].taken"]
    assert list(found) == [f"samples[{place}" for place in places]
    assert found["samples[1].silo"] == 'there is no silo "S1"; did you mean "S01"?'
    assert list(problems(add(api, good, good | {"grades": {"D": 685}}))) == ["samples[1].grades.D"]
    assert ids(api) == before


def test_the_list_is_read_a_page_at_a_time(api):
    add(api, *({"id": f"page {n}", "order": "P002", "grades": {"D": 68}} for n in range(3)))
    first = api.get("/samples", params={"limit": 2}).json()
    assert [sample["id"] for sample in first] == ["page 2", "page 1"]
    assert ids(api, order="P002", before=first[-1]["seq"]) == ["page 0"]


def test_a_sample_past_a_limit_marks_its_batch_until_it_is_withdrawn(rig, api):
    add(api, {"id": "low", "order": "P001", "grades": {"D": 66.5}, "below": {"B": 0.01}})
    history = text_of(rig, "/history?find=P001")
    assert "Flagged by a sample D is 66.500, under its limit of 67" in history and "✕ 66.50" in history
    assert re.search(r"Predicted \S+ 68\.\d\d Measured (✕ )?<0.01 ✕ 66.50", text_of(rig, "/lab?find=low"))
    assert list(problems(api.post("/samples/withdraw", json={"id": "low", "reason": ""}))) == ["reason"]
    withdrawal = {"id": "low", "reason": "wrong bag"}
    assert [api.post("/samples/withdraw", json=withdrawal).status_code for _ in range(2)] == [200, 409]
    assert "66.50" not in text_of(rig, "/history?find=P001")
    assert "Withdrawn by operator-app (token). wrong bag." in text_of(rig, "/lab?find=low")


def test_a_file_with_an_unknown_order_is_added_only_if_the_caller_agrees_to_skip_it(rig, api):
    file, before = b"Sample,D,B (ppm)\nS02,68.1,<100\nP777,68.2,9000\nCRM-7,60,1\n", ids(api)
    read = api.post("/samples/table?name=a.csv&preview=true", content=file).json()
    assert [(s["silo"], s["grades"], s["below"]) for s in read["preview"]] == [
        ("S02", {"D": 68.1}, {"B": 0.01})
    ]
    assert [[p["place"] for p in read[kind]] for kind in ("unmatched", "notices")] == [
        ["a.csv, row 3"],
        ["a.csv, row 4"],
    ]
    assert "P777" in problems(api.post("/samples/table?name=a.csv", content=file))["a.csv, row 3"]
    assert ids(api) == before
    answer = api.post("/samples/table?name=a.csv&skip_unmatched=true", content=file).json()
    assert answer["message"] == "1 sample added; 1 row left out, for an unknown silo or order"
    assert [event for event in rig.events("table_notice") if "P777" in event.text]


def test_the_folder_takes_the_known_results_and_keeps_the_file_for_the_unknown_one(rig, api):
    folder, file = Path(rig.site.lab.inbox), "Sample,D\nP003,68.31\nLATER,68.32\n"
    drop(rig, "day.csv", file)
    (alarm,) = wait_for(lambda: lab_alarms(rig))
    assert '"LATER" is no silo or order' in alarm.cause and "Of the rest, 1 sample added" in alarm.cause
    kept, errors = sorted((folder / "refused").glob("*day.csv*"))
    assert kept.read_text() == file and "day.csv, row 3" in errors.read_text()

    order = {"id": "LATER", "material": "M0", "tonnes": 5, "due": "2099-01-01T06:00"}
    api.post("/orders", json={"orders": [order]})
    drop(rig, "day.csv", file)
    wait_for(lambda: not lab_alarms(rig))
    assert [len(ids(api, order=name)) for name in ("P003", "LATER")] == [1, 1]


def test_a_file_with_a_bad_value_adds_nothing_and_raises_an_alarm(rig, api):
    drop(rig, "bad.csv", "Sample,D\nP004,68.3\nP002,6x.1\n")
    (alarm,) = wait_for(lambda: lab_alarms(rig))
    assert alarm.title == "Laboratory results in bad.csv were not taken"
    assert "row 3" in alarm.cause and "No sample was added" in alarm.cause and not ids(api, order="P004")


async def test_a_file_waits_while_the_journal_cannot_say_which_orders_there_are(rig, tmp_path):
    """Otherwise every row would be refused as an unknown order."""
    calls, file = [], tmp_path / "day.csv"
    file.write_text("Sample,D\nP001,68.3\n")
    intake = lab_intake(replace(rig.site, state_dir=tmp_path / "gone"), tmp_path)
    inbox = Inbox(intake, calls.append, lambda *alarm: calls.append(alarm))
    for now_s in range(3):
        await inbox.poll(now_s)
    assert file.exists() and not calls


def test_a_flood_of_refused_files_is_not_a_flood_of_alarms():
    alarms = FolderAlarms("lab-inbox", "Results")
    for n in range(200):
        alarms.set(f"{n}.csv", f"cause {n}")
    *own, shared = alarms.conditions()
    assert len(own) == 10 and shared.cause == "There are 190. The last: cause 199"


def test_orders_and_samples_cannot_share_a_folder(rig):
    path = rig.site.path.with_name("shared.toml")
    path.write_text(rig.site.path.read_text() + '[lab]\ninbox = "lab/../inbox"\n')
    with pytest.raises(InputError, match=r"lab\.inbox: is also orders\.inbox"):
        load_site(path)


def test_a_site_with_no_laboratory_sees_none_until_its_first_sample(tmp_path):
    with rigged(tmp_path) as rig:
        rig.offer()
        api = rig.client("operator")
        pages = " ".join(text_of(rig, path) for path in ("/", "/history", "/live/dialog/silo?subject=S01"))
        assert not re.search("Lab|[Rr]isk|[Ss]ample|±", pages)
        status = api.get("/api/v1/status").json()
        assert status["silos"][0]["estimate"] is None and status["channels"][1]["offer"]["risk"] is None
        api.post("/api/v1/samples", json={"samples": [{"id": "1", "silo": "S01", "grades": {"D": 68}}]})
        assert "Alarms Lab History" in text_of(rig, "/")


@pytest.mark.parametrize("instruments", [None, INSTRUMENTS], ids=["exact", "with instruments"])
def test_where_assays_come_from_the_laboratory_a_silo_shows_no_grade_before_its_sample(tmp_path, instruments):
    with rigged(tmp_path, assays_from="laboratory", instruments=instruments) as rig:
        api, assay = rig.client("operator"), {"A": 24.1, "B": 2.0, "C": 0.7, "D": 68.41, "E": 4.5}
        wait_for(lambda: not rig.view.plc_fault)
        assert api.get("/api/v1/status").json()["silos"][0]["grades"] is None
        assert "Waits for assay" in text_of(rig, "/live/dialog/silo?subject=S01")
        api.post("/api/v1/samples", json={"samples": [{"id": "1", "silo": "S01", "grades": assay}]})
        shown = wait_for(lambda: api.get("/api/v1/status").json()["silos"][0]["grades"])
        assert shown == pytest.approx(assay)
        assert "68.41" in text_of(rig, "/live/dialog/silo?subject=S01")


def test_an_offer_shows_its_risk_and_says_when_it_is_over_the_accepted_one(rig, api, monkeypatch):
    monkeypatch.setattr("edge.hmi.screens.render_cache.PERIOD_S", 1e-9)
    view = wait_for(lambda: (view := rig.view).channels[1].offer and view)
    channel = view.channels[1]

    def overview(risk):
        offer = replace(channel.offer, work=replace(channel.offer.work, risk=risk))
        shown = replace(view, channels={**view.channels, 1: replace(channel, offer=offer)})
        monkeypatch.setattr(rig.controller, "view", lambda: shown)
        return text_of(rig, "/")

    assert "risk of breaking a limit under 0.1%" in overview(0.0)
    assert "risk of breaking a limit 1.0%" in overview(0.0101) and "safest" not in overview(0.0101)
    assert "limit: 12%. This is the safest recipe, but the site accepts 1%." in overview(0.123)
    status = api.get("/status").json()
    offer = status["channels"][1]["offer"]
    assert (status["accepted_risk"], offer["risk"], offer["grades_sd"]) == (
        0.01,
        0.123,
        channel.offer.work.sd,
    )


def test_a_silo_shows_its_estimate_beside_its_reading_and_its_assay(rig, api, monkeypatch):
    view, grades = rig.view, dict.fromkeys("ABCDE", 5.0)
    estimate = SiloEstimate(40.0, 1.5, grades, dict.fromkeys(grades, 0.1), dict.fromkeys(grades, 5.25))
    shown = replace(view, estimates=Estimates({"S01": estimate}))
    monkeypatch.setattr(rig.controller, "view", lambda: shown)
    dialog, read = text_of(rig, "/live/dialog/silo?subject=S01"), view.silos[0].stock
    assert f"Holds 40.0 ± 3.0 t of M0 Level reads {read.tonnes:.1f} t" in dialog
    assert "Estimate Assay A 5.000 ± 0.200 5.250" in dialog
    silo = api.get("/status").json()["silos"][0]
    assert (silo["tonnes"], silo["grades"]) == (read.tonnes, read.grades)
    assert (silo["estimate"]["tonnes"], silo["estimate"]["tonnes_sd"]) == (40.0, 1.5)
