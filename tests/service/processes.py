"""`furnace-edge run` as a process of its own, against a simulator in ours."""

import json
import signal
import subprocess
from contextlib import contextmanager, suppress

import httpx
import psutil

from edge.cli.site_dir import write_sites
from edge.files.site.site_file import load_site
from edge.hmi.access.accounts import Token, digest, editing
from edge.journal.history import History
from edge.plant.plan import Blend, Fill, Plan, Unplanned
from simulators.background import BackgroundSimulator
from tests.paced_simulator import PacedSimulator
from tests.support import COMMAND, free_port, wait_for

PROTOCOLS = ("opcua", "s7")


class Run:
    def __init__(self, plant, site_file):
        self.plant, self.site_file, self.log = plant, site_file, site_file.with_suffix(".log")
        self.state_dir = load_site(site_file).state_dir
        self.history, self.port, self.process = History(self.state_dir), free_port(), None
        with editing(self.state_dir) as accounts:
            accounts.tokens["tester"] = Token(role="engineer", sha256=digest("secret"))
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}/api/v1",
            headers={"Authorization": "Bearer secret"},
            trust_env=False,
            timeout=60,
        )

    def start(self):
        with self.log.open("a") as log:
            command = [*COMMAND, "run", self.site_file, "--hmi-port", str(self.port)]
            self.process = subprocess.Popen(command, stderr=log)
        return self

    def get(self, path):
        """None while the controller does not answer."""
        with suppress(httpx.TransportError):
            return self.http.get(path).raise_for_status().json()
        assert self.process.poll() is None, self.log.read_text()
        return None

    def alarms(self):
        return {a["key"]: a for a in self.get("/alarms") or () if a["state"] != "returned"}

    def worker(self):
        return wait_for(psutil.Process(self.process.pid).children)[0]

    def end(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(30)

    def events(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def made_everything(self):
        return not self.plant.record()["unplanned"] and not self.history.live_entries()


@contextmanager
def plant_and_controller(
    folder, scenario, protocol="s7", *, site_speed=None, exact=True, paced=False, **simulator
):
    """The controller is not started yet. `site_speed` 1 gives the default scan period at any plant speed.

    A test that counts on one waiting offer needs a `paced` plant.
    """
    simulator = {"speed": 3000, "opcua_port": None, "s7_port": None, f"{protocol}_port": 0, **simulator}
    with (PacedSimulator if paced else BackgroundSimulator)(scenario, exact=exact, **simulator) as plant:
        ports = {"opcua_port": plant.opcua_port, "s7_port": plant.s7_port}
        speed = site_speed or simulator["speed"]
        write_sites(folder, plant.scenario, start=plant.start, speed=speed, exact=exact, **ports)
        run = Run(plant, folder / f"{protocol}.toml")
        with run.http:
            try:
                yield run
            finally:
                if run.process is not None:
                    run.end(signal.SIGKILL)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def as_plan(record):
    """The simulator's record, for the plant rules."""
    return Plan(
        tuple(
            Blend(b["order"], b["start_min"], b["end_min"], b["draws"], b["line"]) for b in record["blends"]
        ),
        tuple(
            Fill(f["silo"], f["material"], f["tonnes"], f["start_min"], f["end_min"]) for f in record["fills"]
        ),
        tuple(Unplanned(**unplanned) for unplanned in record["unplanned"]),
    )
