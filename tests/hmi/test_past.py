"""Trends, past alarms, hand-over notes, following events and archiving, through the API."""

import pytest

from edge.control.records.book import Changes, Event
from edge.hmi.past.hand_over import current_notes, notes_of_shift
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.calendar import Calendar
from tests.hmi.rig import rigged
from tests.support import wait_for

NOTE = "S03 is wet.\n<script>alert(1)</script> {order} 100%"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site"), speed=3000) as rig:
        rig.made = rig.make_next()
        yield rig


def get(rig, path, **query):
    answer = rig.client("viewer").get(f"/api/v1/{path}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def post(rig, role, path, **body):
    return rig.client(role).post(f"/api/v1/{path}", json=body)


def since(rig, minutes):
    return {"from": rig.site.settings.calendar.local(minutes).isoformat()}


def test_a_silos_trend_has_its_points_and_its_draw(rig):
    silo, kg = max(rig.made.outcome.kg.items(), key=lambda draw: draw[1])
    period = since(rig, rig.made.offered_min - 600)
    trend = wait_for(lambda: (found := get(rig, "trend", silo=silo, **period))["points"] and found)
    assert {"kind": "draw", "order": rig.made.order_id, "tonnes": kg / 1000}.items() <= trend["moves"][
        0
    ].items()
    assert (trend["points"][-1]["estimate"], len(trend["points"][-1]["grades"])) == (None, 5)
    assert trend["gaps"][0]["start"] == period["from"]


@pytest.mark.parametrize(
    ("address", "status", "text"),
    [
        ("trend?silo=S99", 404, "no silo"),
        ("trend?silo=S01&from=yesterday", 422, "must be a date and a time"),
        ("trend?silo=S01&from=2020-01-01T00:00+01:00&to=2020-01-01T02:00+01:00", 200, '"points":[]'),
        ("alarms/history?from=2099-01-01T00:00", 422, "must be before"),
        ("alarms/history?priority=urgent", 422, "priority"),
        ("events?after=1&before=9", 422, "cannot be given with"),
        ("events?after=-1", 422, "must be an event's"),
        ("events?after=1-0123456789abcdef", 409, "restored from a backup, or replaced"),
    ],
)
def test_a_question_that_has_no_answer_says_why(rig, address, status, text):
    answer = rig.client("viewer").get(f"/api/v1/{address}")
    assert (answer.status_code, text in answer.text) == (status, True), answer.text


@pytest.mark.slow  # A silo is trusted again only after `stale_s`.
def test_past_alarms_by_priority_and_by_how_often_they_came(rig):
    period, key = since(rig, rig.made.offered_min - 600), "silo:S07"

    def listed():
        return [a for a in rig.view.active_alarms if a.condition.key == key]

    for last in (False, True):
        rig.plant.inject("force", signal="Plant.Silo[7].Tonnes", value=-500.0)
        (alarm,) = wait_for(listed)
        if not last:
            post(rig, "operator", "alarms/acknowledge", keys=[key])
            rig.plant.clear()
            wait_for(lambda: not listed())
    found = get(rig, "alarms/history", key=key, priority=alarm.condition.priority, **period)
    assert [(a["ending"], a["acknowledged_by"]) for a in found["alarms"]] == [
        ("lasts", None),
        ("cleared", "operator-app (token)"),
    ]
    assert (found["total"], found["alarms"][0]["cause"]) == (2, alarm.condition.cause)
    assert get(rig, "alarms/history", key=key, limit=1, offset=1, **period)["alarms"] == found["alarms"][1:]
    other = "low" if alarm.condition.priority != "low" else "high"
    assert get(rig, "alarms/history", key=key, priority=other, **period) == {"total": 0, "alarms": []}
    frequent = get(rig, "alarms/frequent", limit=100, **period)
    assert {one["key"]: one["count"] for one in frequent}[key] == 2
    assert [one["count"] for one in frequent] == sorted((one["count"] for one in frequent), reverse=True)


def test_a_note_is_journalled_once_confirmed_by_another_and_shown_as_text_in_the_report(tmp_path):
    with rigged(tmp_path, orders=False) as rig:
        wait_for(lambda: not rig.view.plc_fault)
        assert post(rig, "viewer", "hand-over", text=NOTE).status_code == 403
        assert [post(rig, "operator", "hand-over", text=t).status_code for t in (" \n", "x" * 2001)] == [
            422,
            422,
        ]
        for text in (NOTE, NOTE.replace("\n", "\r\n"), "Second\x1b"):
            post(rig, "operator", "hand-over", text=text).raise_for_status()
        second, first = get(rig, "hand-over")
        assert (first["text"], first["user"], second["text"]) == (NOTE, "operator-app (token)", "Second\\x1b")
        tries = (("viewer", second), ("engineer", first), ("operator", second), ("engineer", second))
        assert [post(rig, role, "hand-over/read", seq=n["seq"]).status_code for role, n in tries] == [
            403,
            409,
            409,
            200,
        ]
        assert [note["read_by"] for note in get(rig, "hand-over")] == ["engineer-app (token)"] * 2
        for minute in (rig.view.now_min + 1, rig.view.shift.end_min + 1):
            page = rig.client("viewer").get(f"/reports/{minute:.0f}.html").text
            assert "&lt;script&gt;alert(1)&lt;/script&gt; {order} 100%" in page and "<script" not in page


def test_a_note_waits_over_idle_shifts_until_it_is_read(tmp_path):
    calendar, history, journal = Calendar(), History(tmp_path), Journal(tmp_path)
    shifts = [calendar.shift_at(30_000_000 + 480 * n) for n in range(8)]
    journal.open()

    def log(kind, shift):
        journal.append(Changes(events=(Event(kind, "text", shift.start_min + 10, 0, "crew"),)))

    def shown(notes):
        return [n for n, shift in enumerate(shifts) if notes(history, calendar, shift)]

    log("hand_over", shifts[1])
    log("hand_over_read", shifts[1])
    assert shown(current_notes)[-1] == 7
    log("hand_over_read", shifts[5])
    journal.close()
    assert (shown(current_notes)[-1], shown(notes_of_shift)) == (2, [0, 1, 2, 5])


@pytest.mark.slow
def test_an_engineer_archives_while_the_plant_runs_and_reports_and_followers_notice_nothing(rig):
    viewer, calendar = rig.client("viewer"), rig.site.settings.calendar
    rig.plant.inject("force", signal="Plant.Silo[6].Tonnes", value=-500.0)
    shift = calendar.shift_at(wait_for(lambda: rig.events("alarm"))[-1].at_min)
    made_in = calendar.shift_at(rig.made.ended_min)
    shift = max(shift, made_in, key=lambda one: one.end_min)
    rig.plant.set_speed(3000)
    wait_for(lambda: rig.view.now_min > shift.end_min)
    report, before = f"/reports/{made_in.start_min + 1:.0f}.csv", calendar.local(shift.end_min).isoformat()
    table, first = viewer.get(report).text, get(rig, "events", after=0, limit=3)
    assert [post(rig, role, "archives", before=before).status_code for role in ("viewer", "operator")] == [
        403,
        403,
    ]
    assert post(rig, "engineer", "archives", before="2099-01-01T00:00").status_code == 422
    post(rig, "engineer", "archives", before=before).raise_for_status()
    (archive,) = get(rig, "archives")["archives"]
    assert (archive["before"], archive["steps"] > 0, rig.events("archived")[0].user) == (
        before,
        True,
        "engineer-app (token)",
    )
    assert viewer.get(report).text == table
    followed = first + get(rig, "events", after=first[-1]["cursor"], limit=500)
    assert followed == get(rig, "events", limit=500, before=followed[-1]["seq"] + 1)[::-1]
    assert [event["seq"] for event in followed] == list(range(1, len(followed) + 1))

    path = rig.site.state_dir / "archive" / archive["name"]
    path.rename(away := path.with_name("away"))
    assert [viewer.get(p).status_code for p in (report, "/api/v1/events?after=0", "/", "/history")] == [
        410,
        410,
        200,
        200,
    ]
    assert (get(rig, "archives")["archives"][0]["bytes"], rig.view.journal_fault) == (None, "")
    assert "Put that file back" in viewer.get("/alarm-history?span=year").text
    away.rename(path)


@pytest.mark.parametrize(
    "span", ["", *(pytest.param(span, marks=pytest.mark.slow) for span in ("day", "week", "month", "year"))]
)
def test_the_screens_show_any_period(rig, span):
    viewer = rig.client("viewer")
    for screen in (
        "trend?find=S01",
        "trend?find=gone",
        "alarm-history?",
        "alarm-history?show=frequent",
        "hand-over?",
        "archives?",
    ):
        for before in ("", "&before=0", f"&before={rig.view.now_min - 5:.0f}"):
            assert viewer.get(f"/{screen}&span={span}{before}").status_code == 200
