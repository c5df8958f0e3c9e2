"""Writing orders as a CSV table, from which `read_orders` gives the same orders."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from edge.files.orders.charges import draws_text, mix_text, number_text
from edge.files.orders.columns import BOUNDS, Headings, Meaning
from edge.files.orders.fields import OrderFields
from edge.files.orders.limits import NO_LIMIT
from edge.files.table.delimited import write_delimited
from edge.files.table.names import write_name
from edge.plant.model import Limits, Order, Plant


def orders_csv(orders: Sequence[Order], plant: Plant, origin: datetime) -> str:
    """`origin` is the orders' minute 0. Times carry their offset, and numbers a decimal point."""
    defaults = {named.name: named.spec for named in plant.orderable}
    headings = Headings(plant, OrderFields())

    def moment(minutes: float) -> str:
        return (origin.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(origin.tzinfo).isoformat(" ")

    def limit(order: Order, meaning: Meaning) -> str | float | None:
        specs = (order.spec, defaults.get(order.material, {}))
        own, default = (getattr(spec.get(meaning.parameter, Limits()), meaning.field) for spec in specs)
        return NO_LIMIT if own is None and default is not None else own

    def tonnes(order: Order) -> str | float:
        # A fourth decimal keeps 18.125 from being read as thousands where the decimal mark is not set.
        return f"{order.tonnes:.4f}" if len(repr(order.tonnes).partition(".")[2]) == 3 else order.tonnes

    limits = [Meaning(bound, parameter.name) for parameter in plant.qualities for bound in BOUNDS]
    limits = [meaning for meaning in limits if any(limit(order, meaning) is not None for order in orders)]
    rows: list[list[str | float | None]] = [["order", "material", "tonnes", "due", "release"]]
    charges = {
        "mix": {order.id: mix_text(order.mix) for order in orders if order.mix},
        "draws": {order.id: draws_text(order.draws) for order in orders if order.draws},
        "priority": {order.id: number_text(order.priority) for order in orders if order.priority != 1},
    }
    charges = {heading: cells for heading, cells in charges.items() if cells}
    rows[0] += [*charges, *map(headings.clear_heading, limits)]
    for order in orders:
        release = moment(order.release_min) if order.release_min else None
        material = write_name(order.material) if order.material in defaults else None
        rows.append([write_name(order.id), material, tonnes(order), moment(order.due_min), release])
        rows[-1] += [
            *(cells.get(order.id) for cells in charges.values()),
            *(limit(order, meaning) for meaning in limits),
        ]
    return write_delimited(rows)
