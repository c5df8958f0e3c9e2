"""The preview of an uploaded order table, and the choice of what its columns and codes mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edge.control.records.orders import OrderEntry, OrderStatus
from edge.files.orders.choices import site_lines
from edge.files.orders.codes import SiteCodes
from edge.files.orders.columns import IGNORE, TONNES, Headings, Meaning
from edge.files.orders.fields import OrderFields
from edge.files.orders.reader import ColumnReading, OrderReading
from edge.files.problems import MAX_LISTED
from edge.files.table.fields import by_code, code_key
from edge.files.table.sheet import folded
from edge.hmi.screens.render_context import RenderContext, Values
from edge.plant.model import Order
from edge.plant.order_limits import is_same_request
from edge.plant.text import Text, in_context, joined

MAX_PREVIEWED = 500

_UNITS = {
    "t": Text("tonnes"),
    "kg": Text("kilograms"),
    "0.90718474": Text("short tons"),
    "1.0160469088": Text("long tons"),
    "0.00045359237": Text("pounds"),
}
_FIELD_LABELS = {
    "order": Text("order id"),
    "tonnes": Text("mass"),
    "unit": Text("unit of the mass"),
    "due": Text("due date"),
    "due_time": Text("due time of day"),
    "release": Text("earliest start"),
    "release_time": Text("earliest time of day"),
    "material": Text("material"),
    "status": Text("status"),
    "shift": Text("shift"),
    "mix": Text("mix"),
    "draws": Text("draws"),
    "priority": Text("priority"),
    "min": in_context("limit", "min"),
    "target": Text("target"),
    "max": in_context("limit", "max"),
}


class Choice(NamedTuple):
    """One list to choose from. `key` is empty unless the setting is a table."""

    setting: str
    key: str
    label: str
    examples: str
    options: Mapping[str, str]
    chosen: str


def preview(ctx: RenderContext, reading: OrderReading, form: OrderFields) -> Values:
    """The first orders, each `new`, the `same`, `different` or `cancelled`; and what can be chosen."""
    rows = []
    for order in reading.orders[:MAX_PREVIEWED]:
        known = ctx.view.book.entries.get(order.id) or ctx.app.history.entry(order.id)
        rows.append((order, _verdict(known, order)))
    codes = [choice for column in reading.columns for choice in _codes(ctx, column, form)]
    return {
        "orders": reading.orders,
        "rows": rows,
        "counts": Counter(verdict for _, verdict in rows),
        "problems": reading.problems[:MAX_LISTED],
        "problem_count": len(reading.problems),
        "notices": reading.notices,
        "columns": list(_columns(ctx, reading, form)),
        "codes": codes,
        "formats": list(_formats(ctx, reading, form)),
        "texts": list(dict.fromkeys(reading.refused_texts))[:20],
        "site_lines": site_lines(ctx.app.site.orders, form),
    }


def _verdict(known: OrderEntry | None, order: Order) -> str:
    if known is None or known.undone:
        return "new"
    if not is_same_request(known.order, order):
        return "different"
    return "cancelled" if known.status is OrderStatus.CANCELLED else "same"


def _columns(ctx: RenderContext, reading: OrderReading, form: OrderFields) -> Iterator[Choice]:
    if not reading.columns:
        return
    headings = Headings(ctx.view.settings.plant, form)

    def value(meaning: Meaning) -> str:
        return "mass" if meaning == TONNES else headings.clear_heading(meaning)

    options = {IGNORE: Text("leave out")}
    for meaning in (m for m in headings.choices if not m.field.endswith("_min")):
        label = _FIELD_LABELS.get(meaning.field, meaning.field)
        options[value(meaning)] = joined(" ", filter(None, [meaning.parameter, label]))
        if meaning == TONNES:
            options["mass (kg)"] = Text("mass in kg")
    for column in reading.columns:
        stated = form.columns.get(column.heading, "")
        unused = IGNORE if headings.is_set_aside(column.heading) else ""
        chosen = stated if stated in options else value(column.meaning) if column.meaning else unused
        examples = joined(", ", (text[:30] for text in column.values[:3] if text))
        yield Choice("columns", column.heading, column.heading, examples, options, chosen)


def _codes(ctx: RenderContext, column: ColumnReading, form: OrderFields) -> Iterator[Choice]:
    """The codes that have no meaning yet, and those that the settings give one."""
    codes, settings = SiteCodes(form), ctx.view.settings
    starts = [f"{start:%H:%M}" for start in settings.calendar.shift_starts]
    spans = [f"{start}-{end}" for start, end in zip(starts, starts[1:] + starts[:1], strict=True)]
    materials = [named.name for named in settings.plant.orderable]
    options: Mapping[str, str]
    for code in column.values:
        match column.meaning:
            case Meaning("status"):
                setting, options = "status", {"make": Text("make it"), "skip": Text("skip it")}
            case Meaning("shift") if code:
                setting, options = "shifts", dict(zip(spans, spans, strict=True))
            case Meaning("unit") if code and code_key(code) not in ("t", "kg"):
                setting, options = "units", _UNITS
            case Meaning("material") if code and folded(code) not in map(folded, materials):
                setting, options = "materials", dict(zip(materials, materials, strict=True))
            case _:
                continue
        chosen = by_code(getattr(form, setting)).get(code_key(code))
        if setting == "status":
            chosen = codes.status(code)
        elif setting == "units" and chosen is None and (unit := codes.unit(code)):
            chosen = "kg" if unit[0].startswith(("k", "к")) else "t"
        yield Choice(
            setting,
            code,
            code or Text("(empty)"),
            Text("in {heading}", heading=column.heading),
            options,
            str(chosen or ""),
        )


def _formats(ctx: RenderContext, reading: OrderReading, form: OrderFields) -> Iterator[Choice]:
    if len(reading.sheets) > 1 or (reading.sheets and form.sheet):
        yield Choice(
            "sheet", "", Text("Sheet"), "", {title: title for title in reading.sheets}, form.sheet or ""
        )
    if reading.columns:
        zone = str(ctx.view.settings.calendar.zone)
        orders = {"dmy": Text("day first"), "mdy": Text("month first")}
        yield Choice(
            "decimal",
            "",
            Text("Decimal mark"),
            "",
            {".": Text("point"), ",": Text("comma")},
            form.decimal or "",
        )
        yield Choice("date_order", "", Text("Dates"), "", orders, form.date_order or "")
        yield Choice("time_zone", "", Text("Time zone"), "", {zone: zone, "UTC": "UTC"}, form.time_zone or "")
