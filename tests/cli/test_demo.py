import re
import subprocess
from itertools import pairwise

import httpx

from edge.cli.demo import a_day_of_orders
from edge.plant.plan import Method
from edge.rehearsal.run import Trial, rehearse
from tests.support import COMMAND


def test_the_demo_runs_the_plant_and_its_login_works_once(tmp_path):
    command = [*COMMAND, "demo", "--auto-ack", "--speed", "3000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo:
        try:
            login = next(re.search(r"http\S+", line)[0] for line in demo.stdout if "One-time login" in line)
            assert any(re.search(r" [12]\d orders to make", line) for line in demo.stdout)
            for logged_in in (True, False):
                with httpx.Client(follow_redirects=True, trust_env=False) as browser:
                    assert ("S14" in browser.get(login).text) is logged_in
        finally:
            demo.terminate()
            demo.communicate()
    assert demo.returncode == 0
    assert list(tmp_path.iterdir()) == []


def test_the_demos_plant_makes_every_order_and_never_leaves_a_newcomer_waiting():
    ledger = rehearse(a_day_of_orders(), Trial(Method("aspt"))).plc.ledger
    blends = [step for step in ledger if step.order]
    assert len(blends) == 30
    assert max(after.start_min - before.end_min for before, after in pairwise(blends)) < 15
    assert min(step.start_min for step in ledger if not step.order) < 15
