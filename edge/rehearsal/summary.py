"""A rehearsal's figures in words, for the terminal and the page."""

from __future__ import annotations

from statistics import fmean

from edge.files.problems import printable
from edge.plant.calendar import to_minutes
from edge.rehearsal.result import Rehearsal

_MOST_LISTED = 20


def figure_rows(found: Rehearsal) -> list[tuple[str, str]]:
    figures, made, off = found.figures, len(found.batches), found.off_specification
    lost_share = (found.withdrawn + found.refused) / (found.offers or 1)
    answers = ", ".join(f"{what}: {count}" for what, count in sorted(found.operator_answers.items()))
    rows = [
        ("Made", f"{made} of {made + len(found.unmade)} orders, in {found.makespan_min:,.0f} min"),
        ("Off specification", f"{off} ({off / (made or 1):.1%}), by their true grades"),
        (
            "Tardiness",
            f"{found.mean_tardiness_min:,.1f} min an order, {figures.max_tardiness_min:,.1f} at most",
        ),
        ("Deviation", f"{figures.deviation:,.2f} per tonne"),
        (
            "Offers",
            f"{found.offers}: {found.withdrawn} withdrawn, {found.refused} refused ({lost_share:.1%})",
        ),
        ("Asks", f"{fmean(found.asks):.1f} a shift, {max(found.asks)} at most"),
        ("Aborted steps", str(found.aborted)),
        ("Plans", str(found.plans)),
        ("Samples", str(found.samples)),
        ("Alarms", str(len(found.alarms))),
        ("Operator", answers or "nothing else was asked"),
    ]
    if found.forced_skips:
        rows.append(
            (
                "Forced skips",
                f"{found.forced_skips}: the controller did not come to rest, so steps may be late",
            )
        )
    return rows


def summary_text(found: Rehearsal) -> str:
    """What went wrong, then the figures, which come last to stay on the screen."""
    origin = to_minutes(found.plc.start)
    lists = (
        [f"Alarm at {alarm.at_min - origin:,.0f} min: {alarm.text}" for alarm in found.alarms],
        [f"Off specification {b.order.id}: {'; '.join(b.breaches)}" for b in found.batches if b.breaches],
        [f"Unmade {order}: {why}" for order, why in found.unmade.items()],
    )
    rows = [("Scenario", found.plc.scenario.plant.name), *figure_rows(found)]
    parts = [*map(_shortened, lists), [f"{name:<19}{value}" for name, value in rows]]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], f"... and {more} more, which --report lists"] if more > 0 else lines
