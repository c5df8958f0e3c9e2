from edge.control.commands.overrules import EditOffer, Waive
from edge.control.overrule.edit import predict
from edge.control.transaction import Transaction


def done(rig, action):
    reply = rig.ask(action)
    assert reply.done, reply.text
    return reply.text


def refused(rig, action):
    """Why. Nothing may have changed."""
    before = rig.book
    reply = rig.ask(action)
    assert not reply.done
    assert (rig.book.steps, rig.book.entries) == (before.steps, before.entries)
    assert rig.book.retained.corrections == before.retained.corrections
    return reply.text


def split(step, share):
    """Masses for an order of ore, with this share from the poor silo S1."""
    total = sum(step.work.kg.values())
    return {"S1": round(share * total), "S2": total - round(share * total)}


def as_shown(rig, step, kg):
    view = rig.view
    tx = Transaction(view.settings, view.book, view.now_min, view.now_s, 0.0)
    waiver = predict(tx, view.image, step.id, kg).work.waiver
    return Waive("the furnace asked for it", waiver.grades, waiver.risk)


def waived_offer(rig, share=0.9):
    step = rig.offer()
    done(rig, EditOffer(step.id, split(step, share), as_shown(rig, step, split(step, share))))
    return rig.offer()


def events(rig, kind):
    return [event for event in rig.history.events_between(0, 1e9) if event.kind == kind]
