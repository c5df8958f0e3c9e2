import re
import subprocess
import time
from itertools import pairwise

import httpx
import pytest

from edge.cli.demo import a_day_of_orders, with_a_precise_laboratory
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse
from tests.support import COMMAND, wait_for


def test_the_demo_runs_the_plant_and_its_login_works_once(tmp_path):
    command = [*COMMAND, "demo", "--auto-ack", "--speed", "3000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo:
        try:
            login = next(re.search(r"http\S+", line)[0] for line in demo.stdout if "One-time login" in line)
            assert any(re.search(r" [12]\d orders to make", line) for line in demo.stdout)
            for logged_in in (True, False):
                with httpx.Client(follow_redirects=True, trust_env=False) as browser:
                    assert ("S14" in browser.get(login).text) is logged_in
                    # CI also runs this on the wheel and on an install from git, which need the catalogue.
                    assert "Entrar" in browser.get(login, headers={"Accept-Language": "pt"}).text
        finally:
            demo.terminate()
            demo.communicate()
    assert demo.returncode == 0
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_demos_plant_makes_every_order_and_never_leaves_a_newcomer_waiting():
    # The demo plans by search. A count of iterations makes that repeatable.
    rehearsal = rehearse(
        with_a_precise_laboratory(a_day_of_orders()), Trial(Method(seconds=600, iterations=20))
    )
    ledger = rehearsal.plc.ledger
    blends = [step for step in ledger if step.order]
    assert len(blends) == 30
    assert max(after.start_min - before.end_min for before, after in pairwise(blends)) < 15
    assert min(step.start_min for step in ledger if not step.order) < 15
    first_shift_ends_min = rehearsal.plc.start.timestamp() / 60 + 480
    assert [alarm.text for alarm in rehearsal.alarms if alarm.at_min < first_shift_ends_min] == []


@pytest.mark.slow
def test_a_newcomer_who_reads_before_pressing_gets_no_alarm(tmp_path):
    # At this speed the alarm for a standstill would need only its real seconds, of which it has about 11.
    command = [*COMMAND, "demo", "--speed", "600"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo,
        httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as browser,
    ):
        try:
            login = next(re.search(r"http\S+", line)[0] for line in demo.stdout if "One-time login" in line)
            first = browser.get(login)
            assert "No alarms" in first.text and "No contact" not in first.text
            browser.base_url = str(first.url)
            browser.headers["X-CSRF-Token"] = re.search(r'data-csrf="(\w+)"', first.text)[1]

            def kinds():
                return [event["kind"] for event in browser.get("/api/v1/events?limit=200").json()]

            def blends():
                return [o["id"] for o in browser.get("/api/v1/offers").json() if o["kind"] == "blend"]

            (offer,) = wait_for(blends)  # The tripper's offer may come first.
            time.sleep(15)  # The reading.
            assert "alarm" not in kinds()
            browser.post(f"/api/v1/offers/{offer}/acknowledge").raise_for_status()
            wait_for(lambda: "order_made" in kinds())
            assert "alarm" not in kinds()
        finally:
            demo.terminate()
            printed = demo.stdout.read()
    assert "Alarm" not in printed and "heartbeat" not in printed
