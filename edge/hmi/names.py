"""How screens and reports write names, so that no two things look the same.

A plant's silos, materials and parameters are known in full, so each can be shortened against the others. An
order or a user is never shortened: tomorrow's may differ from it in any place.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from contextvars import ContextVar
from functools import lru_cache

from markupsafe import Markup, escape

from edge.hmi.language.reader import translate
from edge.hmi.short_names import ShortNames, columns
from edge.hmi.spelling import spelled, spellings
from edge.plant.model import Plant

_LONG = 24
_TEXT_OF_HTML = re.compile(r"(<textarea.*?</textarea>|<pre.*?</pre>|<[^>]*>)|([^<]+)", re.DOTALL)


class PlantNames:
    def __init__(self, *kinds: tuple[str, ...]) -> None:
        self.written = spellings(name for kind in kinds for name in kind)
        self.are_long = any(columns(text) > _LONG for text in self.written.values())
        if len(self.written) < sum(map(len, kinds)):  # A silo named for its material has one label for both.
            kinds = (tuple(self.written),)
        self._kinds = [ShortNames([self.written[name] for name in kind]) for kind in kinds]
        self._labels: dict[float, dict[str, str]] = {}

    def label(self, name: str, room: float) -> str:
        """At most `room` digits wide, if it is one of the plant's names."""
        if name not in self.written:
            return spelled(name)
        if room not in self._labels:
            self._labels[room] = {n: label for kind in self._kinds for n, label in kind.within(room).items()}
        return self._labels[room][self.written[name]]


_cached_names = lru_cache(maxsize=4)(PlantNames)
_CURRENT: ContextVar[PlantNames] = ContextVar("names")


def names_of(plant: Plant) -> PlantNames:
    kinds = (plant.silos, plant.orderable, plant.qualities)
    return _cached_names(*(tuple(item.name for item in kind) for kind in kinds))


def with_names(plant: Plant | None, orders: Collection[str], render: Callable[[], str]) -> str:
    """Render HTML in which `name_html` knows the plant, and look-alikes are spelled out even in sentences."""
    names = names_of(plant) if plant else _cached_names()
    token = _CURRENT.set(names)
    try:
        html = render()
    finally:
        _CURRENT.reset(token)
    everything = "|".join(orders)
    plain = everything.isascii() and "  " not in everything
    return _spelled_out(html, names.written if plain else _order_spellings(tuple(orders)) | names.written)


def name_html(name: str, room: float) -> Markup:
    """Isolated from the text around it. What is wider than `room` and cannot be shortened may wrap."""
    name = translate(name)
    label = _CURRENT.get().label(name, room)
    if columns(label) > room:
        return Markup('<bdi class="wraps">{}</bdi>').format(label)
    if label == name:
        return Markup("<bdi>{}</bdi>").format(name)
    return Markup('<bdi data-name="{0}" title="{0}">{1}</bdi>').format(name, label)


@lru_cache(maxsize=2)
def _order_spellings(orders: tuple[str, ...]) -> dict[str, str]:
    return {name: text for name, text in spellings(orders).items() if name != text}


def _spelled_out(html: str, written: dict[str, str]) -> str:
    odd = {str(escape(name)): str(escape(text)) for name, text in written.items() if name != text}
    if not odd:
        return html
    names = "|".join(map(re.escape, sorted(odd, key=len, reverse=True)))
    pattern = re.compile(rf"(?<!\w)(?:{names})(?!\w)")
    return _TEXT_OF_HTML.sub(lambda part: part[1] or pattern.sub(lambda name: odd[name[0]], part[2]), html)
