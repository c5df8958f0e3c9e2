"""furnace-edge generate: a seeded scenario."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from edge.files.document import replace_file
from edge.files.plan_file import scenario_json
from edge.files.plant_fields import MAX_LINES, MAX_ORDERS, MAX_SILOS
from edge.planning import generate as generator
from edge.planning.generate_charges import LEAST_SILOS, generate_charges

app = typer.Typer()


@app.command()
def generate(
    size_class: Annotated[
        int, typer.Option("--class", min=1, max=7, help="The study's class: 1 is one day, 7 is ten days.")
    ] = 1,
    seed: Annotated[int, typer.Option(help="The same seed gives the same scenario.")] = 0,
    orders: Annotated[int | None, typer.Option(min=0, max=MAX_ORDERS, help="Instead of the class's.")] = None,
    per_shift: Annotated[
        int | None, typer.Option(min=1, max=MAX_ORDERS, help="Orders due in each shift.")
    ] = None,
    silos: Annotated[int, typer.Option(min=1, max=MAX_SILOS, help="Raw-material silos.")] = 14,
    lines: Annotated[int, typer.Option(min=1, max=MAX_LINES, help="Conveyor lines.")] = 1,
    plant_limits: Annotated[
        bool,
        typer.Option("--plant-limits", help="Add doses, reserves, delays, releases and a narrow window."),
    ] = False,
    charges: Annotated[
        bool,
        typer.Option(
            "--charges", help="Charges of ores, flux and coke, with deliveries, stops and product silos."
        ),
    ] = False,
    instruments: Annotated[
        bool,
        typer.Option("--instruments", help="Add typical errors of the instruments."),
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Write here instead of to standard output.")] = None,
) -> None:
    """Make a scenario by the method of Bacharel, Souza and Cota."""
    size = generator.CLASSES[size_class]
    count = size.orders if orders is None else orders
    size = replace(size, orders=count, per_shift=per_shift or size.per_shift, silos=silos, lines=lines)
    if not charges:
        scenario = generator.generate(size, seed, plant_limits=plant_limits, instruments=instruments)
    elif silos < LEAST_SILOS:
        raise typer.BadParameter(f"--charges needs at least {LEAST_SILOS} silos", param_hint="--silos")
    else:
        scenario = generate_charges(
            count, seed, per_shift=size.per_shift, silos=silos, lines=lines, instruments=instruments
        )
    text = scenario_json(scenario)
    if out is None:
        sys.stdout.write(text)
    else:
        replace_file(out, text)
