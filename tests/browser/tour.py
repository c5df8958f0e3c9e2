"""Checks every screen, report and dialog for illegible labels, and saves a screenshot of each.

    python -m tests.browser.tour SCENARIO.json [--out FOLDER] [--size panel] [--language pt-BR]

It runs a few batches first, so that the history has something to show. At the end it jams a feeder, for
the screens of a plant in trouble. It exits with 1 if anything is illegible.
"""

import argparse
import json
import logging
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from edge.cli.logs import start_logging
from edge.control.records import TRIPPER
from edge.files.orders.export import orders_csv
from edge.hmi.screens.dialogs import DIALOGS
from edge.plant.calendar import EPOCH
from edge.plant.instruments import typical_instruments
from tests.browser.chromium import CONSOLE, PANEL, chromium
from tests.browser.walk import Walk, illegible
from tests.hmi.rig import PASSWORD, rigged
from tests.support import wait_for

SIZES = {"panel": PANEL, "console": CONSOLE}
_SPEED = 1500


def tour(browser, folder, raw, sizes=tuple(SIZES), languages=("en",), mode="shift", opened=None):
    """Yields a name and a page for each view, language and size. `opened` collects the kinds of dialog."""
    instruments = typical_instruments({parameter["name"]: 0.001 for parameter in raw["parameters"]})
    with rigged(folder, raw, speed=_SPEED, mode=mode, instruments=instruments) as rig:
        tables = run_a_while(rig, folder)
        pages = {language: _log_in(browser, rig, language) for language in languages}
        walks = {language: Walk(page, rig.url, tables) for language, page in pages.items()}

        def each(views, prefix=""):
            for language, page in pages.items():
                for view in views(walks[language]):
                    for size in sizes:
                        page.set_viewport_size(SIZES[size])
                        yield f"{language}/{size}/{prefix}{view}", page
                page.goto("about:blank")

        try:
            yield from each(Walk.views)
            yield from each(Walk.corner)
            make_trouble(rig)
            yield from each(lambda walk: walk.views(["/", "/orders", "/alarms", "/history"]), "trouble-")
            confuse(rig)
            yield from each(lambda walk: walk.views(["/", "/orders"]), "doubt-")
        finally:
            for language, page in pages.items():
                page.context.close()
                if opened is not None:
                    opened |= walks[language].dialogs


def _log_in(browser, rig, language):
    page = browser.new_context(viewport=PANEL, locale=language).new_page()
    page.request.post(f"{rig.url}/login", form={"name": "enid", "password": PASSWORD})
    return page


def _post(rig, path, body=None):
    return rig.client("engineer").post(f"/api/v1/{path}", json=body).raise_for_status()


def _run_step(rig, until_ended=True):
    """At speed, so that it is soon over. Offers are waited for in real time, so that they stay."""
    offer = rig.offer()
    _post(rig, f"offers/{offer.id}/acknowledge")
    wait_for(lambda: rig.history.step(offer.id).started_min is not None)
    if until_ended:
        rig.plant.set_speed(_SPEED)
        wait_for(lambda: rig.history.step(offer.id).ended_min is not None)
        rig.plant.set_speed(1)
    return rig.history.step(offer.id)


def run_a_while(rig, folder):
    """Returns the files for the uploads."""
    rig.plant.set_speed(1)
    plant, made = rig.site.settings.plant, [_run_step(rig) for _ in range(2)]
    names = [parameter.name for parameter in plant.parameters]
    for step in made:
        grades = {name: round(step.work.grades[name], 4) for name in names}
        _post(rig, "samples", {"samples": [{"id": f"L{step.id}", "order": step.order_id, "grades": grades}]})
    start, end = (rig.view.settings.calendar.local(rig.view.now_min + m).isoformat() for m in (300, 420))
    _post(
        rig, "stops", {"stops": [{"what": silo.name, "from": start, "to": end} for silo in plant.silos[-2:]]}
    )
    _post(rig, "shortages", {"shortages": [{"material": plant.materials[-1].name, "until": start}]})
    _post(rig, "hand-over", {"text": f"Look at {plant.silos[0].name}: its feeder was noisy all night."})
    _upload_and_cancel(rig, made[0].work.order)
    if len(rig.view.book.entries) > plant.lines + 1:
        _run_step(rig, until_ended=False)
    wait_for(lambda: not rig.view.planning and rig.view.channels[1].offer)
    silo = rig.view.silos[0]
    rows = (["Sample", *names], [silo.name, *(f"{silo.stock.grades[name]:.3f}" for name in names)])
    (folder / "lab.csv").write_text("".join("\t".join(row) + "\n" for row in rows))
    return {"upload": folder / "orders.csv", "lab-upload": folder / "lab.csv"}


def _upload_and_cancel(rig, like):
    """So that there is an upload to undo and an order to restore."""
    orders = [replace(like, id=f"{like.id}-{n}", due_min=rig.view.now_min + 1440) for n in (1, 2)]
    table = orders_csv(orders, rig.site.settings.plant, EPOCH)
    rig.client("engineer").post("/api/v1/orders/table?name=more.csv", content=table).raise_for_status()
    _post(rig, "orders/cancel", {"id": orders[0].id, "reason": "The customer has withdrawn it"})


def make_trouble(rig):
    line = rig.view.channels[1]
    step = line.running or _run_step(rig, until_ended=False)
    rig.plant.inject("feeder-jam", silo=max(step.work.kg, key=step.work.kg.get))
    rig.plant.set_speed(_SPEED)
    wait_for(lambda: rig.view.book.entries[step.order_id].hold)
    rig.plant.set_speed(1)
    wait_for(lambda: not rig.view.planning)
    if rig.view.proposal:
        rig.client("engineer").post(f"/api/v1/proposals/{rig.view.proposal.plan}/approve")


def confuse(rig):
    rig.plant.inject("force", signal="Plant.Tripper.StartedId", value=5000)
    wait_for(lambda: rig.view.book.retained.book_doubt and rig.view.channels[TRIPPER].foreign_id)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--out", type=Path, help="the folder for screenshots; without it, none is taken")
    parser.add_argument("--only", default="", help="take only those whose name matches this pattern")
    parser.add_argument("--size", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--language", nargs="+", default=["en", "pt-BR"])
    parser.add_argument("--mode", choices=["each", "shift"], default="shift")
    options = parser.parse_args()
    start_logging(logging.ERROR)
    raw, opened, views, findings = json.loads(options.scenario.read_text()), set(), 0, 0
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        chosen = (options.size, options.language, options.mode)
        for name, page in tour(browser, Path(folder), raw, *chosen, opened):
            found = illegible(page)
            views, findings = views + 1, findings + len(found)
            for finding in found[:5]:
                print(f"{name}: {finding}", flush=True)
            if len(found) > 5:
                print(f"{name}: and {len(found) - 5} more")
            if options.out and re.search(options.only, name):
                page.screenshot(path=options.out / f"{name}.png", full_page=name.endswith("/reports"))
    print(f"{views} views, {findings} findings. Dialogs not reached: {sorted(DIALOGS.keys() - opened)}")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
