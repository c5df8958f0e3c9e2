"""A plan as plain text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from edge.files.problems import printable
from edge.planning.planner import PlanResult
from edge.plant.delays import delays
from edge.plant.figures import figures
from edge.plant.model import Scenario
from edge.plant.plan import Blend
from edge.plant.replay import replay


def plan_text(scenario: Scenario, result: PlanResult, planner: str) -> str:
    """The steps, the late and unplanned orders, then the figures, which stay on the screen."""
    unplanned = [f"Unplanned {u.order}: {u.reason}" for u in result.plan.unplanned]
    waits = delays(scenario, result.plan, lambda minutes: f"{minutes:,.0f} min")
    late = [f"Late {order}: {cause}" for order, cause in waits.items()]
    parts = (list(_steps(scenario, result)), late, unplanned, list(_figures(scenario, result, planner)))
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _steps(scenario: Scenario, result: PlanResult) -> Iterator[str]:
    orders = {order.id: order for order in scenario.orders}
    ratios = [ratio.name for ratio in scenario.plant.ratios]
    rows = [["Start", "End", "On", "Order", "Material", "Tonnes", "Late", *ratios, "Silos (t)"]]
    for done in replay(scenario, result.plan):
        step = done.step
        if isinstance(step, Blend):
            order = orders[step.order]
            late = f"{step.end_min - order.due_min:.1f}" if step.end_min > order.due_min + 0.05 else ""
            draws = ", ".join(f"{silo} {tonnes:.3f}" for silo, tonnes in step.draws.items())
            values = [f"{done.grades[name]:.3f}" if name in done.grades else "" for name in ratios]
            cells = [
                f"line {step.line}",
                order.id,
                order.material,
                f"{order.tonnes:.3f}",
                late,
                *values,
                draws,
            ]
        else:
            cells = [
                "tripper",
                "",
                step.material,
                f"{step.tonnes:.3f}",
                "",
                *[""] * len(ratios),
                f"into {step.silo}",
            ]
        rows.append([f"{step.start_min:.2f}", f"{step.end_min:.2f}", *cells])
    if len(rows) > 1:
        yield from _aligned(rows, right=(0, 1, *range(5, 7 + len(ratios))))


def _figures(scenario: Scenario, result: PlanResult, planner: str) -> Iterator[str]:
    found = figures(scenario, result.plan)
    arpd = ", ".join(f"{name} {value:.2%}" for name, value in found.arpd.items() if value is not None)
    effort = f", {result.iterations:,} iterations" if result.iterations else ""
    yield from _aligned(
        [
            ["Scenario", scenario.plant.name],
            ["Planner", f"{planner}, {result.seconds:.2f} s{effort}"],
            ["Orders", f"{found.made} made, {found.unplanned} unplanned"],
            ["Makespan", f"{found.makespan_min:,.2f} min (supply bound {found.supply_bound_min:,.2f})"],
            ["Tardiness", f"{found.tardiness_min:,.2f} min in total, {found.max_tardiness_min:,.2f} at most"],
            ["Objective", f"{found.objective:,.2f} (lower bound {result.bound:,.2f}, gap {result.gap:.1%})"],
            ["Deviation", f"{found.deviation:,.2f} per tonne"],
            ["ARPD", arpd or "no targets"],
            ["Cost", f"{found.cost:,.1f}"],
        ]
    )


def _aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True)]
        yield "  ".join(gaps[i] + c if i in right else c + gaps[i] for i, c in enumerate(row)).rstrip()
