"""furnace-edge plan: plan a scenario offline."""

from __future__ import annotations

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC
from math import isfinite
from pathlib import Path
from typing import Annotated, Literal

import typer
from pydantic import ValidationError

from edge.cli.failure import Failure
from edge.cli.outputs import refuse_bad_targets
from edge.cli.plan_table import plan_text
from edge.files.document import read_bytes, read_toml, replace_file
from edge.files.orders.choices import order_settings, with_choices
from edge.files.orders.fields import OrderFields
from edge.files.plan_file import plan_json
from edge.files.problems import InputError, printable
from edge.files.scenario import load_scenario
from edge.planning.planner import Progress, make_plan
from edge.plant.model import Scenario
from edge.plant.plan import Method, PlanRequest
from edge.plant.rules import violations
from edge.service.search_pool import ProcessPool

app = typer.Typer()

_SEARCH, _TABLE = "The search", "Reading --orders"
_PROGRESS_EVERY_S = 2.0


def _finite(value: float) -> float:
    if not isfinite(value):
        raise typer.BadParameter("must be a number")
    return value


def _search_option(text: str, least: float, most: float) -> object:
    return typer.Option(help=text, min=least, max=most, callback=_finite, rich_help_panel=_SEARCH)


def _table_option(text: str) -> object:
    return typer.Option(help=text, rich_help_panel=_TABLE)


@app.command()
def plan(
    scenario: Annotated[Path, typer.Argument(help="A scenario file.")],
    planner: Annotated[Literal["aspt", "search"], typer.Option(help="aspt is the study's.")] = "search",
    orders: Annotated[Path | None, typer.Option(help="A table that replaces the scenario's orders.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write the plan as JSON.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write the plan as a page of HTML.")] = None,
    seconds: Annotated[float, _search_option("Stop after this long.", 0, 86_400)] = 10.0,
    seed: Annotated[int, typer.Option(help="Of its random choices.", rich_help_panel=_SEARCH)] = 0,
    iterations: Annotated[
        int | None,
        typer.Option(help="Stop after so many; the plan is then repeatable.", min=0, rich_help_panel=_SEARCH),
    ] = None,
    deviation_allowance: Annotated[
        float, _search_option("Deviation plus cost, as a multiple of aspt's: more is faster.", 0, 1000)
    ] = 1.0,
    workers: Annotated[int, _search_option("Processes to search in.", 1, 32)] = 2,
    site: Annotated[Path | None, _table_option("Take the [orders] settings from this TOML file.")] = None,
    decimal: Annotated[Literal[".", ","] | None, _table_option("The decimal mark.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, _table_option("How to read 01/02/2027.")] = None,
    encoding: Annotated[str | None, _table_option("Of a text table, such as cp1252.")] = None,
    sheet: Annotated[str | None, _table_option("The workbook's sheet.")] = None,
    ignore_column: Annotated[list[str] | None, _table_option("A column to skip; may be repeated.")] = None,
) -> None:
    """Plan a scenario's blends and fills. Exits 3 if the plan leaves orders unplanned."""
    loaded = load_scenario(scenario)
    if orders is not None:
        form = {"decimal": decimal, "date_order": date_order, "encoding": encoding, "sheet": sheet}
        loaded = _with_orders(loaded, orders, site, form | {"ignore_columns": ignore_column})
    refuse_bad_targets([path for path in (scenario, orders, site) if path], [p for p in (out, report) if p])
    request = PlanRequest(loaded, Method(planner, seconds, seed, iterations, deviation_allowance))
    with _interruptible() as interrupted, _progress_line() as progress:
        result = make_plan(request, pool=ProcessPool(workers - 1), progress=progress, stop=interrupted)
    if broken := violations(loaded, result.plan):
        lines = ["The plan breaks the plant rules and was not written. Please report this:", *broken[:20]]
        raise Failure("\n".join(map(printable, lines)))
    if out is not None:
        how = {"name": planner, "seed": seed, "iterations": result.iterations}
        replace_file(out, plan_json(loaded, result.plan, how | {"bound": result.bound, "gap": result.gap}))
    if report is not None:
        from edge.hmi.report.plan_page import plan_page  # Loads the template engine.

        replace_file(report, plan_page(loaded, result.plan))
    encoded = plan_text(loaded, result, planner).encode(sys.stdout.encoding, "backslashreplace")
    print(encoded.decode(sys.stdout.encoding))
    if result.plan.unplanned:
        raise typer.Exit(3)


def _with_orders(scenario: Scenario, path: Path, site: Path | None, options: dict[str, object]) -> Scenario:
    # These load the spreadsheet reader.
    from edge.files.orders.reader import read_orders
    from edge.files.table.table_file import MAX_TABLE_BYTES

    given = {name: value for name, value in options.items() if value is not None}
    try:
        OrderFields.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError.at(f"--{first['loc'][0]}", first["msg"].removeprefix("Value error, ")) from None
    form = order_settings(read_toml(site).get("orders", {}), site) if site else OrderFields()
    form = with_choices(form, json.dumps(given))
    zone = (scenario.start and scenario.start.tzinfo) or UTC
    data = read_bytes(path, MAX_TABLE_BYTES)
    reading = read_orders(data, str(path), scenario.plant, origin=scenario.start, zone=zone, form=form)
    for notice in reading.notices:
        print(notice, file=sys.stderr)
    return replace(scenario, orders=reading.orders)


@contextmanager
def _interruptible() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C or SIGTERM ends the search with its best plan; a second one ends the command."""
    asked = threading.Event()

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def ask(*_: object) -> None:
        asked.set()
        restore()

    before = {number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield asked.is_set
    finally:
        restore()


@contextmanager
def _progress_line() -> Iterator[Callable[[Progress], None]]:
    """One line that is rewritten on a terminal; elsewhere a line every few seconds."""
    terminal, next_s = sys.stderr.isatty(), 0.0

    def show(best: Progress) -> None:
        nonlocal next_s
        if best.seconds >= next_s:
            next_s = best.seconds + (0.1 if terminal else _PROGRESS_EVERY_S)
            text = f"{best.seconds:5.1f} s  objective {best.objective:,.2f}  unplanned {best.unplanned}"
            line = f"\r{text}  (Ctrl-C keeps this plan)\x1b[K" if terminal else f"{text}\n"
            print(line, end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal and next_s:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
