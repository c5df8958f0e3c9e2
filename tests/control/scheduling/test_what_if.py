from dataclasses import replace
from math import inf

import pytest

from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.records.calendar import BookedStop
from edge.control.scheduling.jobs import Failed, WhatIfTimeout
from edge.control.scheduling.what_if import Change, NoAnswer
from edge.planning.generate import Size, generate
from edge.plant.model import Limits
from edge.plant.plan import Method
from edge.service.solve import solve_what_if
from edge.service.what_if import WhatIfRunner
from tests.campaign.plants import small_plant

SEARCH = Method(seconds=600, iterations=20)


class InlineWhatIf:
    has_what_if = False

    def __init__(self, solve):
        self._solve = solve

    async def what_if(self, job):
        return self._solve(job)


async def what_if(rig, *orders, stops=(), solve=solve_what_if):
    runner = WhatIfRunner(rig.settings, lambda: rig.scanner.latest, rig.history, InlineWhatIf(solve))
    return await runner.answer(Change(orders, stops))


def settled(rig):
    offer = rig.offer()
    rig.until(lambda: not rig.view.planning)
    return offer


def line_stop(rig, from_min, to_min):
    return BookedStop("", "Line[1]", rig.state.now_min + from_min, rig.state.now_min + to_min, "")


@pytest.mark.parametrize("seed", range(3))
async def test_a_harmless_change_shows_no_effect_even_in_a_book_that_is_late_already(rig_for, seed):
    scenario = small_plant(seed, orders=8)
    crowded = tuple(replace(order, due_min=60.0 + 5 * n) for n, order in enumerate(scenario.orders))
    rig = rig_for(replace(scenario, orders=crowded), method=SEARCH)
    settled(rig)
    far = replace(rig.orders[0], id="far", due_min=rig.orders[0].due_min + 9000)
    for effects in (await what_if(rig, far), await what_if(rig, stops=(line_stop(rig, 5000, 6000),))):
        assert (effects.orders, effects.late_anyway > 3) == ((), True)


@pytest.mark.slow
async def test_nor_does_it_in_a_larger_book_with_uncertain_grades(rig_for):
    scenario = generate(Size(30), 0, plant_limits=True, instruments=True)
    crowded = tuple(replace(order, due_min=order.due_min / 4) for order in scenario.orders)
    rig = rig_for(replace(scenario, orders=crowded), method=SEARCH, exact=False, scan_min=0.1)
    rig.until(lambda: rig.view.planned and not rig.view.planning)
    far = replace(rig.orders[0], id="far", due_min=rig.orders[0].due_min + 30_000)
    for effects in (await what_if(rig, far), await what_if(rig, stops=(line_stop(rig, 20_000, 21_000),))):
        assert (effects.orders, effects.late_anyway > 10) == ((), True)


async def test_the_lateness_that_a_stop_would_cause_is_what_the_plant_then_has(rig_for):
    rig = rig_for(small_plant(orders=4), method=SEARCH)
    settled(rig)
    stop, state, events = line_stop(rig, 0, 300), rig.state, rig.history.latest_events(1)
    effects = await what_if(rig, stops=(stop,))
    assert (rig.state, rig.history.latest_events(1)) == (state, events)
    assert [effect.before for effect in effects.orders] == [0.0] * len(effects.orders)
    rig.ask(actions.AddBookings((stop,)))
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    late = {o.id: rig.history.entry(o.id).closed_min - o.due_min for o in rig.orders}
    predicted = {effect.order: effect.after for effect in effects.orders}
    assert {"P1", "P2"} <= predicted.keys()
    # A scan of the bench is two minutes, and each step waits for several.
    assert predicted == pytest.approx({name: late[name] for name in predicted}, abs=60)
    assert late["P4"] < 60


async def test_an_acknowledged_offer_that_a_stop_would_take_back_is_counted(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    offer = settled(rig)
    rig.ask(actions.Acknowledge(offer.id))
    effects = await what_if(rig, stops=(line_stop(rig, 0, 900),))
    assert {effect.order: effect.before for effect in effects.orders}[offer.order_id] == 0
    assert rig.book.steps[offer.id].ack


async def test_rush_orders_show_the_order_that_they_push_back_and_one_that_cannot_be_made(rig_for):
    scenario = small_plant(orders=1)
    rig = rig_for(replace(scenario, orders=(replace(scenario.orders[0], due_min=60.0),)), method=SEARCH)
    settled(rig)
    first = rig.orders[0]
    rush = [replace(first, id=f"rush {n}", due_min=first.due_min - 20, priority=50.0) for n in range(2)]
    effects = await what_if(rig, *rush, replace(first, id="pure", spec={"Fe": Limits(90.0)}))
    found = {effect.order: effect for effect in effects.orders}
    assert (effects.added, effects.orders[0].order, found["pure"].after) == (3, "pure", inf)
    assert "Fe" in found["pure"].reason
    assert (found["P1"].before, found["P1"].after > 5) == (0, True)


async def test_it_answers_for_an_empty_book_and_for_a_plant_with_no_silo_in_use(rig_for):
    rig = rig_for(small_plant(orders=1), method=SEARCH)
    rig.ask(actions.CancelOrder("P1", "no"))
    rig.scan(5)
    assert (await what_if(rig, stops=(line_stop(rig, 0, 100),))).orders == ()
    for silo in rig.settings.plant.silos:
        rig.ask(actions.SetSiloUse(silo.name, False, "repair"))
    rig.scan(5)
    (effect,) = (await what_if(rig, replace(rig.orders[0], id="new"))).orders
    assert (effect.order, effect.after) == ("new", inf)


async def test_it_says_why_there_is_no_answer(rig):
    made = rig.ended(rig.start_step()).work.order
    settled(rig)
    new = replace(made, id="new")
    with pytest.raises(Refused, match="already in the book, made"):
        await what_if(rig, replace(made, tonnes=1.0))
    with pytest.raises(NoAnswer, match="within 120 seconds"):
        await what_if(rig, new, solve=lambda job: WhatIfTimeout(job.id))
    with pytest.raises(NoAnswer, match="failed: it ended"):
        await what_if(rig, new, solve=lambda job: Failed(job.id, "it ended"))
    rig.wire.up = False
    rig.scan(20)
    with pytest.raises(NoAnswer, match="no trustworthy values"):
        await what_if(rig, new)
