"""Checks every screen, report and dialog for illegible labels, and saves a screenshot of each.

    python -m tests.browser.tour SCENARIO.json [--out FOLDER] [--size panel] [--language pt-BR]

It runs a few batches first, so that the history has something to show. At the end it waives a limit,
jams a feeder, changes the site file and cuts the links, for the screens of a plant in trouble.
It exits with 1 if anything is illegible.
"""

import argparse
import json
import logging
import re
import sys
import tempfile
from pathlib import Path

from pytest import MonkeyPatch

from edge.cli.logs import start_logging
from edge.hmi.screens.dialogs import DIALOGS
from edge.plant.instruments import typical_instruments
from tests.browser import staging
from tests.browser.chromium import CONSOLE, PANEL, chromium
from tests.browser.staging import SPEED, UNKNOWN_STEP, USER
from tests.browser.walk import Walk, illegible
from tests.hmi.rig import PASSWORD, let_hours_pass, rigged

SIZES = {"panel": PANEL, "console": CONSOLE}
_PAST_ALARMS = ["/alarm-history", "/alarm-history?show=frequent"]
_SCROLL = """top => {
    const box = document.querySelector("dialog[open]") ?? document.querySelector("main");
    box?.scrollTo(0, top);
    return box?.scrollTop;
}"""
_WITHOUT_BUTTON = ["/live/dialog/site", f"/live/dialog/abandon?subject={UNKNOWN_STEP}"]


def tour(browser, folder, raw, sizes=tuple(SIZES), languages=("en",), mode="shift", opened=None):
    """Yields a name and a page for each view, language and size. `opened` collects the kinds of dialog."""
    instruments = typical_instruments({parameter["name"]: 0.001 for parameter in raw["parameters"]})
    raw = {"product_silos": len(raw["orders"])} | raw  # For the list of finished batches.
    with rigged(folder, raw, speed=SPEED, mode=mode, instruments=instruments) as rig:
        tables = staging.run_a_while(rig, folder)
        week_ahead = f"{rig.view.settings.calendar.local(rig.view.now_min + 7 * 1440):%Y-%m-%dT%H:%M}"
        pages = {tag: browser.new_context(viewport=PANEL, locale=tag).new_page() for tag in languages}
        for page in pages.values():
            _log_in(page, rig, USER)
        walks = {language: Walk(page, rig.url, tables, week_ahead) for language, page in pages.items()}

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
            yield from each(Walk.refused_order)
            yield from each(Walk.lost_controller)
            if waiver := walks[languages[-1]].waiver:
                staging.offer_with_waiver(rig, *waiver)
                yield from each(lambda walk: walk.views(["/"]), "waiver-")
            staging.make_trouble(rig)
            yield from each(lambda walk: walk.views(["/", "/orders", "/alarms", "/history"]), "trouble-")
            staging.change_a_limit(rig)
            yield from each(lambda walk: walk.views(["/orders"]), "limit-")
            staging.confuse(rig)
            yield from each(lambda walk: walk.views(["/", "/orders", *_PAST_ALARMS]), "doubt-")
            yield from each(lambda walk: walk.open_dialogs(_WITHOUT_BUTTON), "doubt-")
            staging.go_to_shadow(rig)
            with MonkeyPatch.context() as patch:
                let_hours_pass(patch, rig.site.hmi.login_hours - 0.3)
                yield from each(lambda walk: walk.views(["/"]), "shadow-and-ending-login-")
            for page in pages.values():
                _log_in(page, rig, "vera")
            yield from each(lambda walk: walk.views(["/", "/orders"]), "viewer-")
            staging.cut_the_link(rig)
            yield from each(lambda walk: walk.views(["/", "/plan", "/alarms"]), "lost-plc-")
        finally:
            for language, page in pages.items():
                page.context.close()
                if opened is not None:
                    opened |= walks[language].dialogs


def _log_in(page, rig, user):
    page.request.post(f"{rig.url}/login", form={"name": user, "password": PASSWORD})


def _save(page, path):
    """What scrolls is saved twice: at its top and at its end."""
    page.evaluate(_SCROLL, 0)
    page.screenshot(path=f"{path}.png", full_page=path.name == "reports")
    if page.evaluate(_SCROLL, 1_000_000):
        page.screenshot(path=f"{path}-end.png")
        page.evaluate(_SCROLL, 0)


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
                _save(page, options.out / name)
    print(f"{views} views, {findings} findings. Dialogs not reached: {sorted(DIALOGS.keys() - opened)}")
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
