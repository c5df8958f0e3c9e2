"""The templates. Everything put into them is escaped."""

from __future__ import annotations

from hashlib import blake2s
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from edge.control import wording
from edge.control.commands.approval import grade_leeway
from edge.control.records.steps import TRIPPER, channel_name
from edge.hmi.language.templates import environment
from edge.hmi.names import name_html, names_of, with_names
from edge.hmi.samples import STATE_LABELS, compare, parameters_of
from edge.hmi.screens import charges, filters, labels
from edge.hmi.screens.gauge import broken, gauges

STATIC_DIR = Path(__file__).parents[1] / "static"
_CONTENT = blake2s(b"".join(path.read_bytes() for path in sorted(STATIC_DIR.iterdir())), digest_size=6)
STATIC_URL = f"/static/{_CONTENT.hexdigest()}"
"""The URL changes when the files change, so browsers may cache them forever."""


def link(path: str, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{path}?{given}" if given else path


_TEMPLATES = environment("edge.hmi")
_TEMPLATES.globals.update(
    grade_leeway=grade_leeway,
    static=STATIC_URL,
    link=link,
    gauges=gauges,
    channel_name=channel_name,
    broken=broken,
    TRIPPER=TRIPPER,
)
_TEMPLATES.globals.update(name_html=name_html, names_of=names_of, MAX_COLUMNS=filters.MAX_COLUMNS)
_TEMPLATES.globals.update(compare=compare, parameters_of=parameters_of, SAMPLE_STATES=STATE_LABELS)
_TEMPLATES.globals.update(
    material_shares=charges.material_shares,
    equipment_label=charges.equipment_label,
    share_text=charges.share_text,
    pin_text=wording.pin,
)
_TEMPLATES.globals.update(
    SCREEN_NAMES=labels.SCREEN_NAMES,
    PHASES=labels.PHASES,
    PRIORITIES=labels.PRIORITIES,
    ORDER_STATUSES=wording.ORDER_STATUSES,
    MOISTURE_SOURCES=labels.MOISTURE_SOURCES,
    BOUNDS=labels.BOUNDS,
    user_label=labels.user_label,
    says_silo=labels.says_silo,
)
for _name in (
    "kg",
    "tonnes",
    "exact",
    "short",
    "grade",
    "chance",
    "duration",
    "brief",
    "in_groups",
    "counted",
    "sentence",
):
    _TEMPLATES.filters[_name] = getattr(filters, _name)


def render(template: str, /, **values: Any) -> str:
    orders = values["view"].book.entries if "view" in values else ()
    return with_names(values.get("plant"), orders, lambda: _TEMPLATES.get_template(template).render(values))
