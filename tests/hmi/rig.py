"""The real controller and its HMI on a thread, against the simulator over S7."""

import asyncio
import json
import re
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import httpx

from edge.cli.run import controller_and_hmi
from edge.cli.site_dir import write_sites
from edge.control.records.steps import Phase
from edge.files.scenario import parse_scenario
from edge.files.site.site_file import load_site
from edge.hmi.access.accounts import ROLES, Token, User, digest, editing
from edge.hmi.access.passwords import hash_password
from edge.journal.history import History
from edge.plant.instruments import typical_instruments
from edge.plant.plan import Method
from tests.paced_simulator import PacedSimulator
from tests.support import DATA, free_port, wait_for

PASSWORD = "correct horse"
USERS = {"vera": "viewer", "otto": "operator", "enid": "engineer"}
INSTRUMENTS = typical_instruments({"A": 0.2, "B": 0.04, "C": 0.02, "D": 0.2, "E": 0.06})
ORDERS_CSV = DATA / "study-example-orders.csv"

# A loaded machine must not pass for a dead PLC.
_SETTINGS = {"scan_s": 0.05, "stale_s": 20.0, "method": Method("aspt")}


def example(**changes):
    """The study's example as raw JSON: seven silos and four orders."""
    return json.loads((DATA / "study-example.json").read_text()) | changes


@cache
def _password_hash():
    return hash_password(PASSWORD)


def add_accounts(state_dir):
    """The users above, and for each role a token whose secret is the role's name."""
    with editing(state_dir) as accounts:
        accounts.users.update({n: User(role=r, password_hash=_password_hash()) for n, r in USERS.items()})
        accounts.tokens.update({f"{role}-app": Token(role=role, sha256=digest(role)) for role in ROLES})


def let_hours_pass(monkeypatch, hours):
    """For logins alone, and counted from the real time."""
    later = SimpleNamespace(time=lambda: time.time() + hours * 3600, monotonic=time.monotonic)
    monkeypatch.setattr("edge.hmi.access.authenticator.time", later)


class Rig:
    def __init__(self, plant, site):
        self.plant, self.site, self.history = plant, site, History(site.state_dir)
        self.clients = ExitStack()
        self._port, self._thread = free_port(), None

    def start(self):
        started, failures = threading.Event(), []

        async def run():
            self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
            try:
                async with controller_and_hmi(self.site, self._port) as (self.controller, self.hmi):
                    started.set()
                    await self._stop.wait()
            except Exception as error:
                failures.append(error)
            started.set()

        self._thread, self._failures = threading.Thread(target=asyncio.run, args=[run()]), failures
        self._thread.start()
        started.wait()
        assert not failures, failures
        self.url = self.hmi.url
        wait_for(lambda: self.controller.timings().scans)

    def stop(self):
        thread, self._thread = self._thread, None
        if thread and thread.is_alive():
            self._loop.call_soon_threadsafe(self._stop.set)
            thread.join()
        assert not self._failures, self._failures

    @property
    def view(self):
        return self.controller.view()

    def client(self, role=None):
        """With the token of a role, or with nothing."""
        headers = {"Authorization": f"Bearer {role}"} if role else {}
        client = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=False)
        return self.clients.enter_context(client)

    def logged_in(self, name):
        """A client that acts as a browser's page does."""
        client = self.client()
        page = client.post("/login", data={"name": name, "password": PASSWORD}, follow_redirects=True)
        client.headers["X-CSRF-Token"] = re.search(r'data-csrf="(\w+)"', page.text)[1]
        return client

    def offer(self, channel=1, after=0):
        """Wait for an offer with a greater id."""

        def waiting():
            offer = self.view.channels[channel].offer
            return offer if offer and offer.phase is Phase.OFFERED and offer.id > after else None

        return wait_for(waiting)

    def make_next(self):
        """Acknowledge the next blend, and wait until its order is made."""
        offer = self.offer()
        self.client("operator").post(f"/api/v1/offers/{offer.id}/acknowledge").raise_for_status()
        return wait_for(lambda: (step := self.history.step(offer.id)).outcome and step)

    def events(self, kind):
        return [event for _, event in reversed(self.history.latest_events(10_000)) if event.kind == kind]


@contextmanager
def rigged(folder, raw=None, *, speed=1, orders=True, accounts=True, instruments=None, **settings):
    """`settings` replace those of the site. With `orders` off the book starts empty.

    With `instruments` the site states them and has a laboratory's folder. The plant is exact all the same.
    """
    scenario = parse_scenario(raw or example())
    with PacedSimulator(scenario, opcua_port=None, speed=speed, exact=True, operator="keep-remote") as plant:
        write_sites(
            folder,
            scenario,
            start=plant.start,
            opcua_port=None,
            s7_port=plant.s7_port,
            speed=speed,
            exact=True,
        )
        site = load_site(folder / "s7.toml")
        site = replace(
            site,
            settings=replace(site.settings, **_SETTINGS | settings),
            orders=site.orders if orders else site.orders.model_copy(update={"file": None}),
        )
        if instruments:
            stated = replace(site.settings, plant=replace(site.settings.plant, instruments=instruments))
            lab = site.lab.model_copy(update={"inbox": str(folder / "lab"), "settle_s": 0.05})
            site = replace(site, settings=stated, lab=lab)
        if accounts:
            add_accounts(site.state_dir)
        rig = Rig(plant, site)
        rig.start()
        try:
            with rig.clients:
                yield rig
        finally:
            rig.stop()
