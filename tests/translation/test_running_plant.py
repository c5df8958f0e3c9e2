"""Nothing is left in English in what a running plant shows, however the text was put together."""

import ast
import html
import json
import re
from functools import cache
from string import ascii_uppercase
from urllib.parse import parse_qsl, urlsplit

import pytest

from edge.hmi.screens.dialogs import DIALOGS
from edge.plant.instruments import typical_instruments
from edge.plant.text import Text
from tests.browser import staging
from tests.campaign.shift import Shift
from tests.charges import MIX, charges
from tests.hmi.rig import USERS, rigged
from tests.translation.extraction import python_tree
from tests.translation.pseudo import english_in, names_at, pseudo_language
from tests.translation.unmarked import ReadableText

pytestmark = pytest.mark.slow

_ACTORS = ("faults/overrules", "operator", "colleague", "remedies", "faulty", "faults/people")
_NOT_WORDS = re.compile(
    r"\b(Plant|Edge|Hmi|Info)\.[\w.\[\]]+|/\S+|\S+\.(csv|sqlite|toml)\b|\b[A-Z]{1,2}\d[\w-]*|\bUTC\b"
    r"|\b([A-Z][a-z]+)+(?= жжжжжжж: )"
)
"""Signals, files, ids, the time zone, and the API's name of an action that was refused."""


def english(text, names):
    return english_in(_NOT_WORDS.sub(" ", text), names)


def listing(left):
    return "\n".join(f"{sorted(words)} in {text}" for words, text in left.items())


def test_what_is_glued_together_or_never_marked_shows():
    late = Text("{duration} late", duration="2 h")
    texts = (
        late,
        Text("{title}: {cause}", title="S1", cause=late),
        f"{late}.",
        Text("{cause}", cause=str(2.5)),
    )
    assert [english(pseudo_language().translate(text), []) for text in texts] == [
        set(),
        set(),
        {"late"},
        {"2.5"},
    ]


def test_the_journal_and_the_alarms_of_shifts_full_of_faults(tmp_path):
    left, kinds = {}, set()
    for seed in range(8):
        (folder := tmp_path / str(seed)).mkdir()
        texts = _texts_of(shift := Shift(seed, folder))
        events = [event for _, event in shift.history.latest_events(10_000)]
        kinds |= {event.kind for event in events}
        names = {*names_at(shift.settings.plant), *(e.user for e in events), *(e.order or "" for e in events)}
        for text in (*texts, *(event.text for event in events)):
            if words := english(pseudo_language().translate(text), names - {""} | typed()):
                left[frozenset(words)] = text
    assert not left, listing(left)
    assert len(kinds) > 20


@cache
def typed():
    """The phrases that these tests' operators type, and that their stand-ins for equipment say."""
    files = (
        "tests/browser/staging.py",
        "edge/rehearsal/bench.py",
        *(f"tests/campaign/{n}.py" for n in _ACTORS),
    )
    literals = (getattr(node, "value", None) for file in files for node in ast.walk(python_tree(file)))
    return {
        "upload",
        "plc",
        "the laboratory",
        *(text for text in literals if isinstance(text, str) and " " in text.strip()),
    }


def _texts_of(shift):
    """Runs it. Returns what the screens would have shown beside the journal's events."""
    texts, step = set(), shift.step

    def step_and_look():
        step()
        if view := shift.screen:
            for alarm in view.alarms:
                texts.update((alarm.condition.title, alarm.condition.cause, alarm.condition.remedy))
            texts.update(channel.waiting for channel in view.channels.values())

    shift.step = step_and_look
    shift.run()
    steps = shift.history.latest_steps(10_000)
    return [*texts, *(step.why for step in steps), *(step.note for step in steps)]


def test_every_screen_dialog_preview_and_report(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.hmi.access.languages.language_of", lambda _: pseudo_language())
    raw = json.dumps(charges(6, product_silos=6, limestone_t=60))
    for name, not_latin in zip(MIX, ("Руда", "Бедная руда", "Кокс", "Известняк"), strict=True):
        raw = raw.replace(name, not_latin)  # A name may be shortened, which would leave unknown words.
    raw = json.loads(raw)
    instruments = typical_instruments({parameter["name"]: 0.001 for parameter in raw["parameters"]})
    with rigged(tmp_path, raw, speed=1500, mode="shift", instruments=instruments) as rig:
        tables = staging.run_a_while(rig, tmp_path)
        reader = Reader(rig)
        for path, table in zip(("preview", "lab-preview"), tables.values(), strict=True):
            for data in (table.read_bytes(), table.read_bytes().replace(b"1", b"x"), b"%PDF-"):
                quoted = {*re.findall(r"[A-Za-z]+|\d+\.\d+", data.decode()), *ascii_uppercase}
                reader.read(path, reader.client.post(f"/live/{path}?name=t.csv", content=data), quoted)
        reader.crawl()
        staging.make_trouble(rig)
        reader.crawl()
        staging.confuse(rig)
        reader.crawl()
    assert not reader.left, listing(reader.left)
    assert len(reader.dialogs) > 0.8 * len(DIALOGS)


class Reader:
    """Follows every link and opens every dialog, once for each kind of view."""

    def __init__(self, rig):
        self.client, self.left, self.dialogs = rig.logged_in("enid"), {}, set()
        self._names = {
            *names_at(rig.site.settings.plant),
            *USERS,
            staging.USER,
            *typed(),
            "engineer-app (token)",
        }
        self._names |= {entry.id for entry in rig.view.book.retained.bookings.entries()}

    def crawl(self):
        waiting, seen = ["/", "/login", "/nowhere"], set()
        while waiting:
            address = urlsplit(url := waiting.pop(0))
            view = re.sub(r"\d+", "", address.path), dict(parse_qsl(address.query)).get("show")
            if view in seen or address.path.endswith(".csv"):
                continue
            seen.add(view)
            response = self.client.get(url)
            self.read(url, response)
            if "/dialog/" in url and response.is_success:
                self.dialogs.add(address.path)
            waiting += map(
                html.unescape, re.findall(r'(?:<a [^>]*?href|data-dialog)="(/[^"]*)"', response.text)
            )

    def read(self, url, response, quoted=()):
        if response.headers["content-type"] == "application/json":
            refusal = response.json()
            texts = [
                refusal["error"],
                *(part for problem in refusal["problems"] for part in problem.values()),
            ]
        else:
            texts = ReadableText(response.text).found
        for text in texts:
            if words := english(text, self._names) - set(quoted):
                self.left[frozenset(words)] = (url, text)
