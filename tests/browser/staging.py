"""Brings a plant into the states that fill its screens: history, a waiver, faults and a changed limit."""

from dataclasses import replace
from functools import lru_cache

from edge.control.records.steps import Phase
from edge.files.orders.export import orders_csv
from edge.hmi.access.accounts import editing
from edge.plant.calendar import EPOCH
from edge.plant.model import Limits
from tests.support import wait_for

SPEED = 1500
USER = "maria.aparecida.dos.santos.manha@usina.invalid"
UNKNOWN_STEP = 5000
_CAREFUL_SPEED = 100
"""A blend that has started does not end before the clock is slowed again."""


@lru_cache(maxsize=1)
def _api(rig):
    with editing(rig.site.state_dir) as accounts:
        accounts.users.update(dict.fromkeys([USER, USER.replace("manha", "noite")], accounts.users["enid"]))
    return rig.logged_in(USER)


def _post(rig, path, body=None):
    return _api(rig).post(f"/api/v1/{path}", json=body).raise_for_status()


def _started(rig):
    """The blends that run or have run, oldest first."""
    steps = {step.id: step for step in (*rig.view.book.steps.values(), *rig.history.latest_steps(99))}
    return [step for _, step in sorted(steps.items()) if step.order_id and step.started_min is not None]


def _run_until(rig, condition, speed):
    rig.plant.set_speed(speed)
    found = wait_for(condition)
    rig.plant.set_speed(1)
    return found


def _start_a_blend(rig):
    """Acknowledges offers in their order, up to the first blend, and returns that once it runs."""
    api, before = _api(rig), {step.id for step in _started(rig)}

    def started():
        for step in sorted(rig.view.book.steps.values(), key=lambda step: step.id):
            if step.phase is Phase.OFFERED:
                api.post(f"/api/v1/offers/{step.id}/acknowledge")
            if step.order_id and step.id not in before:
                break
        return next((step for step in _started(rig) if step.id not in before), None)

    return _run_until(rig, started, _CAREFUL_SPEED)


def _make_a_batch(rig):
    step = _start_a_blend(rig)
    _run_until(rig, lambda: rig.history.step(step.id).ended_min is not None, SPEED)
    return step


def run_a_while(rig, folder):
    """Returns the files for the uploads."""
    rig.plant.set_speed(1)
    plant, made = rig.site.settings.plant, [_make_a_batch(rig) for _ in range(2)]
    names = [parameter.name for parameter in plant.parameters]
    for step in made:
        grades = {name: round(step.work.grades[name], 4) for name in names}
        _post(rig, "samples", {"samples": [{"id": f"L{step.id}", "order": step.order_id, "grades": grades}]})
    start, end = (rig.view.settings.calendar.local(rig.view.now_min + m).isoformat() for m in (300, 420))
    _post(
        rig, "stops", {"stops": [{"what": silo.name, "from": start, "to": end} for silo in plant.silos[-2:]]}
    )
    _post(rig, "shortages", {"shortages": [{"material": plant.materials[-1].name, "until": start}]})
    _post(rig, "hand-over", {"text": f"Look at {plant.silos[0].name}: its feeder was noisy all night."})
    _upload_and_cancel(rig, made[0].work.order)
    _start_a_blend(rig)
    wait_for(lambda: not rig.view.planning)
    silo = rig.view.silos[0]
    rows = (["Sample", *names], [silo.name, *(f"{silo.stock.grades[name]:.3f}" for name in names)])
    (folder / "lab.csv").write_text("".join("\t".join(row) + "\n" for row in rows))
    return {"upload": folder / "orders.csv", "lab-upload": folder / "lab.csv"}


def _upload_and_cancel(rig, like):
    """So that there is an upload to undo and an order to restore."""
    orders = [replace(like, id=f"{like.id}-{n}", due_min=rig.view.now_min + 1440) for n in (1, 2)]
    table = orders_csv(orders, rig.site.settings.plant, EPOCH)
    _api(rig).post("/api/v1/orders/table?name=more.csv", content=table).raise_for_status()
    _post(rig, "orders/cancel", {"id": orders[0].id, "reason": "The customer has withdrawn it"})


def offer_with_waiver(rig, address, body):
    reason = "The furnace has asked for it, and will correct the next charge"
    _api(rig).post(address, json=body | {"reason": reason}).raise_for_status()
    wait_for(lambda: any(step.waiver for step in rig.view.book.steps.values()) and not rig.view.planning)


def change_a_limit(rig):
    """As after an edit of the site file, with open orders that took their limits from it."""
    plant, due = rig.site.settings.plant, rig.view.settings.calendar.local(rig.view.now_min + 1440)
    like, (first, *others) = next(iter(rig.view.book.entries.values())).order, plant.materials
    usual = {"material": first.name, "tonnes": like.tonnes, "due": due.isoformat()}
    _post(rig, "orders", {"orders": [usual | {"id": f"{like.id}-{n}"} for n in (3, 4)]})
    rig.stop()
    changed = replace(first, spec={**first.spec, plant.parameters[0].name: Limits(max=99.5)})
    plant = replace(plant, materials=(changed, *others))
    rig.site = replace(rig.site, settings=replace(rig.site.settings, plant=plant))
    rig.start()
    wait_for(lambda: rig.view.silos[0].stock and not rig.view.planning)


def make_trouble(rig):
    step = next((s for s in _started(rig) if s.ended_min is None), None) or _start_a_blend(rig)
    rig.plant.inject("feeder-jam", silo=max(step.work.kg, key=step.work.kg.get))
    _run_until(rig, lambda: rig.view.book.entries[step.order_id].hold, SPEED)
    wait_for(lambda: not rig.view.planning)
    if rig.view.proposal:
        _api(rig).post(f"/api/v1/proposals/{rig.view.proposal.plan}/approve")


def confuse(rig):
    rig.plant.inject("force", signal="Plant.Tripper.StartedId", value=UNKNOWN_STEP)
    wait_for(lambda: rig.view.book.retained.book_doubt)


def go_to_shadow(rig):
    rig.plant.clear()
    rig.stop()
    rig.site = replace(rig.site, settings=replace(rig.site.settings, mode="shadow"))
    rig.start()
    wait_for(lambda: rig.view.silos[0].stock and not rig.view.planning)


def cut_the_link(rig):
    rig.plant.inject("late-start")  # It shuts the port.
    wait_for(lambda: rig.view.plc_fault)
