import resource
import shutil
import signal
from random import Random

import pytest

from edge.files.scenario import load_scenario
from edge.planning.generate import Size, generate
from edge.plant.rules import violations
from tests.service.kills import run_with_kills
from tests.service.processes import PROTOCOLS, as_plan, is_gone, plant_and_controller
from tests.support import DATA, furnace_edge, wait_for

EXAMPLE = load_scenario(DATA / "study-example.json")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_order_is_made_by_the_plant_rules_fills_included(tmp_path, protocol):
    scenario = generate(Size(16, silos=5, lines=2), seed=2)
    with plant_and_controller(tmp_path, scenario, protocol, operator="auto-ack", speed=6000) as run:
        wait_for(run.start().made_everything, seconds=200)
        worker = run.worker()
        assert run.end() == 0
        record = run.plant.record()
    assert record["fills"]
    assert violations(scenario, as_plan(record)) == []
    assert is_gone(worker)
    assert run.events()[-1]["event"] == "stopped"


@pytest.mark.slow
def test_sigkill_loses_nothing_and_leaves_no_worker(tmp_path):
    counts = run_with_kills(tmp_path, generate(Size(14), seed=1), "s7", Random(1), most_kills=3)
    assert (counts["kills"], counts["orders"]) == (3, 14)


@pytest.mark.slow
def test_a_second_controller_is_refused_and_a_backup_is_not(tmp_path):
    with plant_and_controller(tmp_path, EXAMPLE, paced=True) as run:
        run.start()
        (offer,) = wait_for(lambda: run.get("/offers"))
        second = furnace_edge("run", run.site_file)
        assert second.returncode == 1
        assert second.stderr.strip().endswith("is in use by another controller. Stop that one first.")
        assert furnace_edge("backup", run.site_file, tmp_path / "copy.sqlite").returncode == 0
        assert furnace_edge("backup", run.site_file, tmp_path / "copy.sqlite").returncode == 2
        (later,) = run.get("/offers")
        assert later == {**offer, "why": later["why"]}  # The reason follows the clock.
        assert run.plant.ledger() == []


@pytest.mark.slow
def test_a_worker_that_is_killed_is_replaced(tmp_path):
    with plant_and_controller(tmp_path, EXAMPLE, operator="auto-ack") as run:
        first = run.start().worker()
        wait_for(run.plant.ledger)
        first.send_signal(signal.SIGKILL)
        wait_for(run.made_everything)
        assert run.worker().pid != first.pid


def test_a_full_disk_releases_nothing_and_work_resumes_once_there_is_room(tmp_path):
    with plant_and_controller(tmp_path, EXAMPLE, paced=True, operator="keep-remote") as run:
        run.start()
        (offer,) = wait_for(lambda: run.get("/offers"))
        unlimited = resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
        run.plant.write("Hmi.Line[1].AckId", offer["id"])
        assert "disk is full" in wait_for(run.alarms)["journal"]["cause"]
        beat = run.plant.read()["Edge.Heartbeat"]
        wait_for(lambda: run.plant.read()["Edge.Heartbeat"] > beat + 10)
        assert run.plant.read()["Edge.Line[1].ReleaseId"] == 0
        assert not run.http.post(f"/offers/{offer['id']}/acknowledge").is_success
        resource.prlimit(run.process.pid, resource.RLIMIT_FSIZE, unlimited)
        assert wait_for(run.plant.ledger)[0].offer_id == offer["id"]
        assert run.history.step(offer["id"]).ack is not None


@pytest.mark.slow
def test_a_damaged_journal_is_kept_and_told_until_it_is_moved_aside(tmp_path):
    with plant_and_controller(tmp_path, EXAMPLE, operator="auto-ack") as run:
        damaged = Random(1).randbytes(8192)
        run.history.path.write_bytes(damaged)
        run.start()
        assert "is damaged" in wait_for(lambda: run.alarms().get("journal"))["cause"]
        wait_for(lambda: run.plant.read()["Edge.Heartbeat"])
        assert run.plant.read()["Edge.Line[1].OfferId"] == 0
        assert run.history.path.read_bytes() == damaged
        shutil.move(run.history.path, tmp_path / "damaged.sqlite")
        wait_for(run.made_everything)
