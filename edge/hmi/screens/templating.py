"""The templates. Everything put into them is escaped."""

from __future__ import annotations

from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined

from edge.control.records import TRIPPER, channel_name
from edge.hmi.screens import words
from edge.hmi.screens.gauge import broken, gauges


def link(path: str, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{path}?{given}" if given else path


_TEMPLATES = Environment(
    loader=PackageLoader("edge.hmi"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(link=link, gauges=gauges, channel_name=channel_name, broken=broken, TRIPPER=TRIPPER)
for _name in ("kg", "tonnes", "exact", "short", "grade", "duration", "brief", "counted", "sentence"):
    _TEMPLATES.filters[_name] = getattr(words, _name)


def render(template: str, /, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
