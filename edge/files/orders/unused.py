"""Whether something that was not used may bear on what is made.

Each function gives the cause for a refusal and the setting that settles it, or nothing for a plain remark.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from edge.files.orders.columns import loose
from edge.files.orders.context import BOUND, TableContext
from edge.files.schema import shown
from edge.files.table import vocabulary as says
from edge.files.table.findings import Column
from edge.files.table.numbers import MASS, unit_key
from edge.files.table.sheet import Cell, text_of
from edge.files.table.times import is_date
from edge.files.table.vocabulary import any_of, consists_of, says_stop, words
from edge.plant.text import Text

_INSTRUCTIONS = ("priority", "line", "silo")
_SAP_NEUTRAL = any_of("prc, macm, setc, manc, nmat, cser, prt, ntup, vokl, abrv, fmat, mabs, nmvp")
_NUMBER = re.compile(r"(?<![\w.,/-])[0-9]")
_DEADLINE = re.compile(r"\b(?:by|due|until|before|ate|bis) (?:as )?[0-9]{1,2}(?: [0-9]{2}|h| ?[ap]m| uhr)")
_DATE_ORDERS = {"dmy": any_of("dd mm, tt mm"), "mdy": any_of("(?<!yy )mm dd")}
_LIKE_AN_ID = re.compile(r"(?![0-9.,]{1,4}$)(?:\w{1,5} )?(?=\S*[0-9])\S{1,40}")
_OWN_MASS = re.compile(r"\b[0-9]+ (?:kgs?|lbs?|ppm|tonnes?|toneladas?|tonnen)\b")


def caption_concern(cells: Sequence[str], context: TableContext, heads_orders: bool) -> str:
    """What a title, a caption or a comment may state. `heads_orders` if orders come below it."""
    text = " ".join(cells)
    plain = words(text)
    ended = len(plain.split()) <= 4 and says.ENDED.search(plain) and not re.search(r" by |\blist\b", plain)
    if says_stop(text) or (heads_orders and (ended or any(map(says_stop, cells)))):
        return Text("that orders are not to be made; delete those orders")
    if context.other_zone(text):
        return Text('a time zone; write it in the heading, as in "due (UTC)", or set time_zone')
    if context.other_unit(_OWN_MASS.sub("", plain)):
        return Text('a unit; write it in the heading, as in "mass (kg)", or set [orders.units]')
    bound_alone = any(
        words(cell) in ("min", "max") or cell in ("<", ">", "≤", "≥", "<=", ">=") for cell in cells
    )
    about_bounds = says.LIMIT.search(
        re.sub(r"(?<!upper )(?<!lower )\blimit\w*", "", plain) if context.has_limits else plain
    )
    if context.states_limit(text) or (context.has_targets and (bound_alone or about_bounds)):
        return Text(
            'a limit; give each limit a column, such as "{parameters}_max"', parameters=context.parameters[0]
        )
    if any(p.search(plain) and context.date_order not in (None, order) for order, p in _DATE_ORDERS.items()):
        return Text("another order of day and month than date_order; correct the setting")
    if not context.due_has_time and _is_shift(plain, is_remark=False):
        return Text("a shift or a time of day; give each due date its time")
    return ""


def column_concern(column: Column, cells: Sequence[Cell], context: TableContext) -> str:
    values = list(dict.fromkeys(map(text_of, cells)))
    filled = [value for value in values if value not in ("", "-")]
    if context.headings.is_set_aside(column.heading) or all(cell in ("", "-") for cell in cells):
        return ""
    heading = words(column.heading)
    decisive = "status" in heading or says.LIMIT.search(heading) or says_stop(column.heading)
    is_remark = (bool(says.REMARK.search(heading)) and not decisive) or heading in ("no", "nr", "n")
    found = _by_values(filled, is_remark, context) or _second_id(heading, values, is_remark, context)
    if not found and not is_remark:
        found = _by_heading(column.heading, values, context) or _by_place(column, values, context)
    if not column.heading:
        return Text("has no heading, and {found}; give it one", found=found[0]) if found else ""
    if found and found[1]:
        return Text(
            'is not a known column, and {concern}; set {heading} = "{meaning}" in [orders.columns], or list'
            " it in ignore_columns",
            concern=found[0],
            heading=shown(column.heading),
            meaning=found[1],
        )
    wordy = all(isinstance(c, str) and not re.match(r"[<>≤≥=~ .,+-]*\d", c) for c in cells)
    suspect = loose(column.heading) in _INSTRUCTIONS or context.headings.closest(column.heading, 0.8)
    if not found and (is_remark or (wordy and not suspect)):
        return ""
    close = context.headings.closest(column.heading, 0.7 if found else 0.6)
    advice = Text("correct the file, name it in [orders.columns], or list it in ignore_columns")
    if close and not is_remark:
        return Text(
            'is not a known column; did you mean "{close}"? If not, {advice}', close=close, advice=advice
        )
    return (
        Text("is not a known column, and {found}; {advice}", found=found[0], advice=advice)
        if found
        else Text("is not a known column; {advice}", advice=advice)
    )


Found = tuple[str, str] | None
"""What a column seems to hold, and the meaning to suggest for it."""


def _by_values(filled: Sequence[str], is_remark: bool, context: TableContext) -> Found:
    for value in filled:
        plain = words(value)
        if says_stop(value):
            return Text(
                "{value} may mean that an order is not to be made", value=shown(value)
            ), "" if is_remark else "status"
        if context.states_limit(value):
            return Text("{value} may be a limit", value=shown(value)), ""
        unit = re.sub(r"^(?:\w+ )?(?:in|em|en) ", "", plain)
        if (says.OTHER_MASS.fullmatch(unit) or says.KILOGRAMS.fullmatch(unit)) and context.other_unit(unit):
            return Text("{value} may be the unit of the mass", value=shown(value)), "unit"
        if len(value) < 25 and context.other_zone(value) and not (is_remark and " " in value):
            return Text("{value} may be the time zone, which time_zone can set", value=shown(value)), ""
        if not context.due_has_time and _is_shift(plain, is_remark):
            return Text("{value} may be the shift in which an order is due", value=shown(value)), "shift"
    return None


def _is_shift(plain: str, is_remark: bool) -> bool:
    named = says.SHIFT.search(plain) or says.PART_OF_DAY.search(plain) or plain in ("am", "pm")
    return bool(_DEADLINE.search(plain) or (named and (not is_remark or len(plain.split()) <= 3)))


def _by_heading(text: str, values: Sequence[str], context: TableContext) -> Found:
    heading, filled = words(text), [value for value in values if value not in ("", "-")]
    if says_stop(text) or says.ENDED.search(heading):
        harmless = all(says.NO.fullmatch(words(value)) for value in filled)
        return (
            None if harmless or heading.endswith(" by") else (Text("may say which orders to make"), "status")
        )
    if says.STATUS.search(heading) or says.RELEASED.fullmatch(heading):
        approves = says.RELEASED.search(heading) and all(says.YES.fullmatch(words(v)) for v in values)
        released = all(consists_of(says.RELEASED, _SAP_NEUTRAL.sub("", words(value))) for value in values)
        return (
            None if approves or released or heading.endswith(" by") else (Text("may be a status"), "status")
        )
    if len(values) > 1 and all(_is_mark(value, sparse="" in values) for value in filled):
        return Text("marks some of the orders"), "status"
    if len(values) > 1 and any(p.fullmatch(words(v)) for v in filled for p in (says.RELEASED, says.STAGE)):
        return Text("may be a status"), "status"
    powers = {MASS.units.get(unit_key(value)) for value in filled}
    if says.UNIT.search(heading) or None not in powers or all(consists_of(says.COUNTED, v) for v in filled):
        agrees = powers == {0 if "kg" not in context.units else -3} and not context.units >= {"t", "kg"}
        is_packing = not says.UNIT.search(heading) and None in powers and len(heading) > 3
        return None if agrees or is_packing else (Text("may be the unit of the mass"), "unit")
    about_limits = (
        says.LIMIT.search(heading) or says.SPECIFICATION.search(heading) or context.names_parameter(text)
    )
    if any(_NUMBER.search(v) and (about_limits or re.search(BOUND + r"\W*[0-9]", v)) for v in filled):
        return Text("may hold limits, which need a column each"), ""
    if says.SHIFT.search(heading):
        return None if context.due_has_time else (Text("may be the shift in which an order is due"), "shift")
    timed = says.TIME.search(heading) and (not context.due_has_time or any(map(_is_about_time, filled)))
    if timed or any(map(is_date, filled[:50])):
        return Text(
            "may say when an order is due or may start"
        ), "release" if context.due_has_time else "due_time"
    return None


def _by_place(column: Column, values: Sequence[str], context: TableContext) -> Found:
    """In any language, a unit follows its mass and a shift its date, and both are a few short codes."""
    meaning = context.lacking.get(column.index)
    if meaning and len(values) <= 4 and all(0 < len(value) <= 10 for value in values):
        return Text("by its place it may be the {meaning}", meaning=meaning), meaning
    return None


def _is_mark(value: str, sparse: bool) -> bool:
    return consists_of(says.YES, value) or consists_of(says.NO, value) or (sparse and len(value) == 1)


def _is_about_time(value: str) -> bool:
    return bool(
        _NUMBER.search(value) or says.PART_OF_DAY.search(words(value)) or says.TIME.search(words(value))
    )


def _second_id(heading: str, values: Sequence[str], is_remark: bool, context: TableContext) -> Found:
    """An export often numbers its rows under `ID`, and has the order's own id in another column."""
    own, ids = context.id_column, context.ids
    if not own or context.headings.is_stated(own.heading) or len(values) < len(ids) or ids == values:
        return None
    if not all(_LIKE_AN_ID.fullmatch(value) for value in values) or any(map(is_date, values[:5])):
        return None
    generic = loose(own.heading) == "id"
    numbered = all(name.isdigit() and (generic or len(name) < 5) for name in ids)
    if (generic and numbered) if is_remark else (numbered or (generic and says.IDENTIFIER.search(heading))):
        return Text("may hold the orders' ids instead of {own}", own=own), "order"
    return None
