"""Trends, past alarms, a hand-over and archiving, as operators use them."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_refused, button, go_to, row
from tests.hmi.rig import INSTRUMENTS
from tests.support import wait_for

pytestmark = pytest.mark.slow

NOTE = "S03 is wet.\n<img src=x onerror=alert(1)>"


def link(within, name):
    return within.get_by_role("link", name=name, exact=True)


def test_a_note_reaches_the_next_operator_and_the_report_and_a_viewer_can_only_read(site, visit):
    rig = site()
    viewer, page = visit(rig, "vera"), visit(rig)
    expect(viewer.locator(".to-notes")).to_have_count(0)
    go_to(page, "History")
    link(page, "Hand-over").click()
    button(page, "Write a note…").click()
    page.get_by_label("What should the next shift know?").fill(NOTE)
    button(page, "Save the note").click()
    expect(page.locator(".note.unread")).to_contain_text("otto")
    assert [(event.user, event.text) for event in rig.events("hand_over")] == [("otto", NOTE)]

    link(viewer, "1 unread note").click()
    assert viewer.locator(".note p").inner_text() == NOTE
    seq = int(viewer.locator(".note").get_attribute("data-key"))
    assert_refused(viewer, button(viewer, "Write a note…"), "hand-over", {"text": "mine"})
    assert_refused(viewer, button(viewer, "Mark as read"), "hand-over/read", {"seq": seq})

    relief = visit(rig, "enid")
    link(relief, "1 unread note").click()
    button(relief, "Mark as read").click()
    expect(viewer.locator(".note")).to_contain_text("Read by enid")
    go_to(relief, "Overview")
    expect(relief.locator(".to-notes")).to_have_text("1 note")
    viewer.goto(f"{rig.url}/reports/{rig.view.now_min + 1:.0f}.html")
    assert viewer.locator("td[dir]").inner_text() == NOTE
    assert viewer.locator("img").count() == page.locator("img").count() == 0


def test_a_silos_trend_is_reached_from_the_silo_and_outlives_a_restart_with_a_gap(site, visit):
    rig = site(speed=600, instruments=INSTRUMENTS)
    step = rig.make_next()
    rig.plant.set_speed(600)
    silo = max(step.outcome.kg, key=step.outcome.kg.get)
    since = {"silo": silo, "from": rig.site.settings.calendar.local(step.offered_min - 60).isoformat()}

    def points():
        return rig.client("viewer").get("/api/v1/trend", params=since).json()["points"]

    before = wait_for(points)
    rig.stop()
    rig.start()
    wait_for(lambda: rig.view.now_min > step.ended_min)  # The PLC's clock has been read again.
    count = len(points())
    wait_for(lambda: len(points()) > count + 1)
    rig.plant.set_speed(1)
    assert points()[: len(before)] == before

    page = visit(rig, "vera")
    page.locator(f'.silo[data-key="{silo}"]').click()
    link(page, "Trends").click()
    link(page, "Day").click()
    level = page.locator('[data-key="level"]')
    expect(level.locator("h2")).to_contain_text("estimate")
    expect(level.locator("[data-gap]")).to_have_count(2)
    assert level.locator("path[stroke]").first.get_attribute("d").count("M") == 2
    expect(row(page, f"Draw for {step.order_id}")).to_contain_text(f"{step.outcome.kg[silo] / 1000:.1f}")
    expect(page.locator(".grade-trends svg")).to_have_count(5)
    link(page, "Week").click()
    link(page, "Earlier").click()
    expect(page.locator(".grade-trends svg")).to_have_count(0)
    link(page, "Later").click()
    expect(page.locator(".period")).to_contain_text("to now")


def test_an_alarm_is_found_again_after_an_engineer_has_archived_it_and_a_viewer_cannot_archive(site, visit):
    rig = site(speed=6000)
    rig.offer()
    rig.plant.inject("force", signal="Plant.Silo[7].Tonnes", value=-500.0)
    page = visit(rig, "enid", "/alarms")
    button(row(page, "S07"), "Shelve…").click()
    button(page, "Shelve the alarm").click()
    expect(row(page, "S07")).to_contain_text("Shelved for")
    shift = rig.view.shift
    rig.plant.set_speed(6000)
    wait_for(lambda: rig.view.now_min > shift.end_min)
    rig.plant.set_speed(1)

    before = rig.site.settings.calendar.local(shift.end_min).isoformat()
    viewer = visit(rig, "vera", "/archives")
    assert_refused(viewer, button(viewer, "Archive old history…"), "archives", {"before": before})
    go_to(page, "History")
    link(page, "Shift reports").click()
    link(page, "Archives").click()
    button(page, "Archive old history…").click()
    page.get_by_label("Archive the shifts").fill(before[:16])
    button(page, "Archive").click()
    expect(row(viewer, "before-")).to_contain_text("MB")
    assert [event.user for event in rig.events("archived")] == ["enid"]

    go_to(viewer, "Alarms")
    link(viewer, "Most frequent").click()
    link(viewer, "Week").click()
    link(row(viewer, "S07 cannot be trusted"), "Each time").click()
    for text in ("-500", "Shelved for 1 h by enid", "Still there"):
        expect(row(viewer, "S07 cannot be trusted")).to_contain_text(text)
    link(viewer, "High").click()
    expect(viewer.locator(".empty")).to_contain_text("No such alarm")
