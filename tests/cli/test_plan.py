import json
import signal
import subprocess
from dataclasses import replace

import psutil
import pytest
from pytest import approx
from typer.testing import CliRunner

from edge.cli import generate as generate_command
from edge.cli import plan as command
from edge.cli.failure import Failure
from edge.files.plan_file import scenario_json
from edge.files.problems import InputError
from edge.planning.generate import CLASSES, generate
from edge.planning.planner import PlanResult
from edge.plant.plan import Plan
from tests.planning.plants import order, scenario, silo
from tests.support import COMMAND, DATA, furnace_edge, wait_for

EXAMPLE = DATA / "study-example.json"


def plan(*arguments):
    return CliRunner().invoke(command.app, list(map(str, arguments)))


def saved(folder, case):
    (folder / "scenario.json").write_text(scenario_json(case))
    return folder / "scenario.json"


def test_it_prints_a_table_and_writes_the_plan_and_its_page(tmp_path):
    run = furnace_edge(
        "plan", EXAMPLE, "--planner", "aspt", "--out", "p.json", "--report", "p.html", cwd=tmp_path
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert " 0.00   35.70  line 1  P001   M0        18.000        S01 17.851, S06 0.149\n" in run.stdout
    assert "Makespan   141.06 min" in run.stdout
    written = json.loads((tmp_path / "p.json").read_text())
    assert (written["format"], written["planner"]["name"], written["fills"]) == (1, "aspt", [])
    assert written["figures"]["objective"] == approx(70.53, abs=5e-3)
    assert written["blends"][0]["grades"]["D"] == approx(68.59)
    assert "P001" in (tmp_path / "p.html").read_text()


def test_an_order_table_gives_the_same_plan(tmp_path):
    plan(EXAMPLE, "--planner", "aspt", "--out", tmp_path / "own")
    plan(
        EXAMPLE,
        "--planner",
        "aspt",
        "--out",
        tmp_path / "table",
        "--orders",
        DATA / "study-example-orders.csv",
    )
    assert (tmp_path / "own").read_text() == (tmp_path / "table").read_text()


def test_a_site_describes_the_table_and_what_is_not_used_goes_to_standard_error(tmp_path):
    table, site = tmp_path / "erp.csv", tmp_path / "erp.toml"
    table.write_text("Job,material,tonnes,due,St\nJ1,M0,18,2027-03-15 14:00,R\nJ2,M0,18,2027-03-15 14:00,X\n")
    site.write_text('[orders]\ncolumns = {Job = "order", St = "status"}\nstatus = {R = "make", X = "skip"}\n')
    run = plan(EXAMPLE, "--planner", "aspt", "--orders", table, "--site", site)
    assert run.exit_code == 0 and "J1" in run.stdout and "J2" not in run.stdout
    assert 'row 3: not used: the status is "X"' in run.stderr


def test_unplanned_orders_exit_3_with_the_plan_written_and_users_text_left_as_text(tmp_path):
    case = scenario([silo("A")], [order("P"), order("[red]Q\u202e", min=60)])
    run = plan(saved(tmp_path, case), "--out", tmp_path / "p.json")
    assert run.exit_code == 3
    assert "Unplanned [red]Q\\u202e: D reaches 50.0 at best, the limit is 60" in run.stdout
    assert len(json.loads((tmp_path / "p.json").read_text())["unplanned"]) == 1


def test_no_orders_are_an_empty_plan(tmp_path):
    run = plan(saved(tmp_path, scenario([silo("A")], [])))
    assert (run.exit_code, "0 made, 0 unplanned" in run.stdout) == (0, True)


@pytest.mark.parametrize(
    "option", [("--seconds", "nan"), ("--seconds", "-1"), ("--planner", "best"), ("--workers", "0")]
)
def test_a_bad_option_is_named(option):
    run = plan(EXAMPLE, *option)
    assert (run.exit_code, option[0][2:] in run.stderr) == (2, True)


def test_bad_files_are_refused_before_any_planning(tmp_path, monkeypatch):
    monkeypatch.delattr(command, "make_plan")
    path = saved(tmp_path, scenario([silo("A")], []))
    for options, cause in [
        (("--out", path), "is named twice"),
        (("--out", tmp_path / "p", "--report", tmp_path / "p"), "is named twice"),
        (("--out", tmp_path / "nowhere" / "p.json"), "its folder does not exist"),
        (("--report", tmp_path), "it is a folder"),
        (("--orders", DATA / "study-example-orders.csv", "--encoding", "junk"), "--encoding: there is no"),
    ]:
        error = plan(path, *options).exception
        assert isinstance(error, InputError)
        assert cause in str(error)


def test_a_plan_that_breaks_a_rule_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "make_plan", lambda *_, **__: PlanResult(Plan(), 0, 0, 0, 0))
    error = plan(EXAMPLE, "--out", tmp_path / "p.json").exception
    assert isinstance(error, Failure)
    assert "order P001: neither made nor unplanned" in str(error)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_keeps_the_best_plan_and_no_ending_leaves_a_process(tmp_path, ending):
    case = generate(replace(CLASSES[3], lines=2), 3)
    arguments = ["plan", saved(tmp_path, case), "--seconds", "200", "--out", tmp_path / "p.json"]
    pipe = subprocess.PIPE
    with subprocess.Popen([*COMMAND, *arguments], stdout=pipe, stderr=pipe, text=True) as run:
        assert "objective" in run.stderr.readline()
        (mate,) = psutil.Process(run.pid).children()
        run.send_signal(ending)
        assert "Traceback" not in run.communicate(timeout=100)[1]

    def gone():
        try:
            return mate.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(gone)
    if ending == signal.SIGINT:
        assert run.returncode == 0
        assert len(json.loads((tmp_path / "p.json").read_text())["blends"]) == 90


def test_generated_charges_show_their_ratio_and_what_late_orders_wait_for(tmp_path):
    path, page = tmp_path / "charges.json", tmp_path / "plan.html"
    CliRunner().invoke(generate_command.app, ["--charges", "--out", str(path)])
    result = plan(path, "--planner", "aspt", "--report", page)
    assert "Late  Basicity  Silos (t)" in result.stdout
    for text in (result.stdout, page.read_text()):
        assert "waits for a product silo until" in text
