"""The laboratory's screen: samples and control charts, and the values for its dialogs."""

from __future__ import annotations

from starlette.exceptions import HTTPException

from edge.files.problems import MAX_LISTED
from edge.files.samples.reader import SampleReading
from edge.hmi.report.control_chart import control_charts
from edge.hmi.screens.history import journal_version
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.hmi.screens.upload import MAX_PREVIEWED
from edge.plant.samples import SampleState
from edge.plant.text import Text

PAGE = 10
CHARTED = 60
_SUGGESTED_STEPS = 40


def _values(ctx: RenderContext) -> Values:
    query, history = ctx.query, ctx.app.history
    if query.show == "charts":
        found = history.latest_samples(CHARTED, before_seq=query.before)
        charts = control_charts(ctx.view.settings.plant, [record for _, record in found])
        return {"charts": charts, "older": found[-1][0] if len(found) == CHARTED else None}
    wanted = query.find.strip() or None
    found = history.latest_samples(PAGE, before_seq=query.before, order_id=wanted)
    records = [record for _, record in found]
    if wanted and not query.before and (named := history.sample(wanted)) and named not in records:
        records.insert(0, named)
    return {"records": records, "older": found[-1][0] if len(found) == PAGE else None}


def entry_dialog(ctx: RenderContext, _: str) -> Values:
    """The id is fixed when the dialog opens, so that a second press adds no second sample."""
    view = ctx.view
    steps = [*view.book.steps.values(), *ctx.app.history.latest_steps(_SUGGESTED_STEPS, ran_only=True)]
    return {
        "sample_id": f"hand-{view.settings.calendar.local(view.now_min):%y%m%d-%H%M%S}",
        "orders": list(dict.fromkeys(s.order_id for s in steps if s.order_id and s.started_min is not None)),
    }


def withdraw_dialog(ctx: RenderContext, sample_id: str) -> Values:
    if (record := ctx.app.history.sample(sample_id)) is None:
        raise HTTPException(404, Text("There is no sample {sample_id}.", sample_id=sample_id))
    if record.state is SampleState.WITHDRAWN:
        raise HTTPException(
            409,
            Text("Sample {sample_id} has been withdrawn already. Nothing was changed.", sample_id=sample_id),
        )
    return {"record": record}


def preview(ctx: RenderContext, reading: SampleReading) -> Values:
    """Each of the first samples comes with its record, if it is known already."""
    rows = [(sample, ctx.app.history.sample(sample.id)) for sample in reading.samples[:MAX_PREVIEWED]]
    return {"reading": reading, "rows": rows, "max_listed": MAX_LISTED}


PART = ScreenPart("lab", _values, journal_version)
