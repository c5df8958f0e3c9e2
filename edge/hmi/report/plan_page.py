"""A plan as one self-contained HTML page."""

from __future__ import annotations

from datetime import timedelta

from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.report.pages import arpd_text, grade_cells, render
from edge.plant.delays import delays
from edge.plant.figures import figures, planned_batches
from edge.plant.model import Scenario
from edge.plant.plan import Plan
from edge.plant.text import Text


def plan_page(scenario: Scenario, plan: Plan) -> str:
    start = scenario.start

    def label(minutes: float) -> str:
        if start is None:
            return Text("{minutes:,.0f} min", minutes=minutes)
        moment = start + timedelta(minutes=minutes, seconds=30)
        return Text("{day} {date:%b %H:%M}", day=moment.day, date=moment)

    midnight_min = -(start.hour * 60 + start.minute + start.second / 60) if start else 0.0
    blends = {blend.order: blend for blend in plan.blends}
    batches = planned_batches(scenario, plan)
    found = figures(scenario, plan)
    return render(
        "plan.html",
        scenario=scenario,
        plant=scenario.plant,
        plan=plan,
        orders={order.id: order for order in scenario.orders},
        figures=found,
        arpd=arpd_text(found.arpd),
        late=sum(batch.tardiness_min > 1e-6 for batch in batches),
        batches=[
            (b, blends[b.order.id], grade_cells(scenario.plant, b.grades, b.order.spec)) for b in batches
        ],
        delays=delays(scenario, plan, label),
        label=label,
        gantt=gantt_chart(scenario, plan, label, midnight_min=midnight_min),
        levels=level_chart(scenario, plan, label, midnight_min=midnight_min),
    )
