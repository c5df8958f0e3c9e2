import re
import subprocess

import httpx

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
