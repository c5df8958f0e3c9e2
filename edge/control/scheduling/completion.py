"""The recipe for the rest of a batch, where moisture or ratios keep its limits from being shifted exactly.

The solver is asked for the whole batch, with what was dosed as one more silo that must be drawn in full.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edge.control.handshake import batch
from edge.control.records.orders import Dosed, OrderEntry
from edge.control.scheduling.setpoints import order_with_margins
from edge.control.settings import Settings
from edge.plant.model import Material, Pin, Plant, Share, Silo
from edge.plant.plan import RecipeRequest

DOSED = " the batch so far"
"""No silo or material of a site can have this name."""


def is_needed(plant: Plant, dosed: Dosed) -> bool:
    return bool(plant.ratios or dosed.moisture_pct or any(m.moisture_pct for m in plant.materials))


def for_whole_batch(
    settings: Settings, entry: OrderEntry, request: RecipeRequest
) -> tuple[RecipeRequest, ...]:
    """`request` is for the order's remainder."""
    dosed, whole, rest, plant = entry.dosed, entry.order, request.order, request.plant
    assert dosed is not None
    part, stock = rest.tonnes / whole.tonnes, batch.as_stock(plant, dosed, DOSED)
    order = replace(
        whole,
        mix={n: Share(part * s.min, part * s.max) for n, s in rest.shares.items()} | {DOSED: Share()},
        draws={**rest.draws, DOSED: Pin(dosed.tonnes, dosed.tonnes)},
    )
    if (uncertainty := request.uncertainty) is not None:
        covariance = np.pad(uncertainty.covariance, ((0, 0), (0, 1), (0, 1)))
        uncertainty = replace(uncertainty, silos=(*uncertainty.silos, DOSED), covariance=covariance)
    request = replace(
        request,
        plant=replace(
            plant,
            materials=(*plant.materials, Material(DOSED, stock.grades)),
            silos=(*plant.silos, Silo(DOSED, dosed.tonnes, refill_below_t=0.0, feeder_tph=1e6)),
        ),
        order=order,
        stock={**request.stock, DOSED: stock},
        planned={},
        uncertainty=uncertainty,
    )
    careful = replace(request, order=order_with_margins(settings, order))
    return (request,) if uncertainty else (careful, request)
