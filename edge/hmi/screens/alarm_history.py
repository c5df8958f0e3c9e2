"""The screen of past alarms, by time or by how often they came."""

from __future__ import annotations

from edge.hmi.past.alarms import AlarmsOfPeriod
from edge.hmi.screens.period import period_of
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.journal.archives import ArchiveMissing

PAGE = 25
FREQUENT = 20


def _values(ctx: RenderContext) -> Values:
    query, period = ctx.query, period_of(ctx, "day")
    try:
        found = AlarmsOfPeriod(
            ctx.app.history, ctx.view, period.bounds, query.priority or None, query.find or None
        )
    except ArchiveMissing as error:
        return {"period": period, "fault": str(error)}
    values: Values = {"period": period, "fault": "", "total": found.total}
    if query.show == "frequent":
        return values | {"frequent": found.most_frequent(FREQUENT)}
    first = query.page * PAGE
    return values | {"alarms": found.page(first, PAGE), "first": first}


PART = ScreenPart("alarm-history", _values, lambda ctx: (ctx.view.alarms, ctx.view.now_s // 20))
