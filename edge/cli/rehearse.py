"""`furnace-edge rehearse`: the real controller on a simulated plant, in memory."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.cli.outputs import refuse_bad_targets
from edge.files.document import replace_file
from edge.files.problems import InputError
from edge.files.scenario import load_scenario
from edge.journal.database import JournalError
from edge.plant.plan import Method
from edge.rehearsal import run
from edge.rehearsal.page import rehearsal_page
from edge.rehearsal.summary import summary_text

app = typer.Typer()

_MAX_SECONDS = 600


@app.command()
def rehearse(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (JSON).")],
    planner: Annotated[Literal["aspt", "search"], typer.Option(help="aspt is the study's.")] = "search",
    seconds: Annotated[float, typer.Option(help="For each plan.")] = run.PLAN_SECONDS,
    seed: Annotated[int, typer.Option(help="Seeds every error, and the search.")] = 0,
    mode: Annotated[Literal["each", "shift"], typer.Option(help="As in the site file.")] = "each",
    exact: Annotated[bool, typer.Option("--exact", help="No errors and no samples.")] = False,
    no_samples: Annotated[bool, typer.Option("--no-samples", help="The site has no laboratory.")] = False,
    layered: Annotated[bool, typer.Option("--layered", help="Silos discharge in layers.")] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,OPTION=VALUE", help="Such as level-stuck,silo=3,at_s=7200. Repeatable."),
    ] = None,
    script: Annotated[Path | None, typer.Option(metavar="FILE", help="Timed faults (TOML).")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what the plant did, in the plan format.")
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page of HTML.")] = None,
) -> None:
    """Run the controller on a simulated plant, and print the true figures. Exits 3 with orders unmade."""
    if not 0 < seconds <= _MAX_SECONDS:
        raise InputError.at("--seconds", f"must be over 0 and at most {_MAX_SECONDS}, found {seconds:g}")
    loaded = load_scenario(scenario)
    refuse_bad_targets([p for p in (scenario, script) if p], [p for p in (record, report) if p])
    trial = run.Trial(
        Method(planner, seconds, seed),
        seed=seed,
        exact=exact,
        samples=not no_samples,
        layered=layered,
        faults=fault or (),
        script=script,
        mode=mode,
    )
    start_logging(logging.ERROR)
    try:
        with _progress_line() as progress:
            found = run.rehearse(loaded, trial, progress)
    except JournalError as error:
        raise Failure(str(error)) from None
    print(summary_text(found))
    if record is not None:
        replace_file(record, json.dumps(found.record()) + "\n")
    if report is not None:
        replace_file(report, rehearsal_page(found))
    if found.unmade:
        raise typer.Exit(3)


@contextmanager
def _progress_line() -> Iterator[Callable[[int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    shown = None

    def show(still_open: int) -> None:
        nonlocal shown
        if still_open != shown:
            shown = still_open
            print(f"\rOrders to make: {still_open}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
