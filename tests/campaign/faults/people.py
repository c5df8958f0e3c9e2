"""What people do: at the screens, and by hand behind the controller's back."""

from dataclasses import replace

from edge.control.commands import actions, overrules
from edge.control.records.orders import Hold
from edge.plant.label import plc_label
from simulators.ledger import TRIPPER
from tests.campaign.faults.kind import fault, is_running, pick_silo, spring
from tests.campaign.plants import plc_name

LONGEST_ABSENCE_SCANS, LONGEST_FILL_SCANS = 100, 40


def _knows_the_stock(shift):
    """A controller that has never seen the silos, or has lost its journal, has nothing to compare with."""
    return not shift.may_lose_journal and shift.plc.ledger and not shift.plc.stopped


@fault(2, group="")
def press_goes_wrong(shift):
    """An acknowledgement is late, doubled or from both HMIs, or an offer is rejected"""
    ways = ("late", "doubled", "from both HMIs")
    return spring(shift, ("offer rejected", 1), *((f"acknowledgement {way}", 1) for way in ways))


@fault(0.3)
def operator_is_away(shift):
    """The operator is away until an alarm sounds"""
    person, start_min = shift.person, shift.plc.minutes
    person.away = True
    for scans in range(10**6):
        long = scans > LONGEST_ABSENCE_SCANS and shift.plc.minutes - start_min > 180
        if person.alarms or long or shift.is_made:
            break
        yield
    person.away = False
    yield "standstill" in person.alarms


@fault(3, when=lambda shift: is_running(shift) and shift.screen.book.retained.approval)
def approval_is_revoked(shift):
    """An approval is revoked"""
    permission, done = shift.audit.permission, []

    def on_reply(reply, _):
        if reply.done:
            done.append(bool(permission.approved))
            permission.revoked()

    shift.person.send(actions.RevokeApproval(), on_reply)
    shift.person.approves = False
    for _ in shift.a_while(least=4):
        yield any(done)
    shift.person.approves = True


@fault(1.2, when=lambda shift: is_running(shift) and shift.screen.book.entries)
def order_changes(shift):
    """An order is changed, held, cancelled or added in flight"""
    chance, entries, done = shift.chance, shift.screen.book.entries, []
    offered = [step.order_id for step in shift.steps if step.order_id in entries]
    entry = entries[chance.choice(offered * 5 + list(entries))]
    order = entry.order
    rush = replace(order, id=f"Срочный заказ {shift.scans}", due_min=order.due_min - 600)
    action = chance.choice(
        [
            actions.ChangeOrder(replace(order, tonnes=round(order.tonnes * 0.8, 2)), entry.revision),
            actions.HoldOrder(order.id, "wait"),
            actions.CancelOrder(order.id, "not needed", entry.revision),
            actions.AddOrders((*shift.orders[:2], rush), "upload", keep_known=True),
        ]
    )

    def on_reply(reply, _):
        done.append(reply.done)
        if reply.done and isinstance(action, actions.HoldOrder | actions.CancelOrder):
            shift.audit.permission.withheld.add(plc_label(order.id))

    if isinstance(action, actions.CancelOrder):
        _clear_away(shift, entry)
    shift.person.send(action, on_reply)
    yield
    yield any(done)


def _clear_away(shift, entry):
    """Whoever cancels an order that is shown with a failed batch takes that off its line."""
    if entry.hold in (Hold.FAULTY, Hold.UNKNOWN):
        shift.audit.batches.dealt_with(plc_label(entry.order.id))


@fault(0.7, when=lambda shift: is_running(shift) and shift.screen.book.entries, group="")
def order_is_restored(shift):
    """An order is cancelled, and later restored"""
    entry = shift.chance.choice(list(shift.screen.book.entries.values()))
    name, withheld = entry.order.id, shift.audit.permission.withheld

    def on_reply(reply, _):
        withheld.update([plc_label(name)] * reply.done)

    _clear_away(shift, entry)
    shift.person.send(actions.CancelOrder(name, "by mistake", entry.revision), on_reply)
    yield from shift.a_while()
    withheld.discard(plc_label(name))
    yield from shift.person.tries(actions.RestoreOrder(name), lambda: withheld.discard(plc_label(name)))


@fault(0.5, when=is_running, group="")
def upload_is_undone(shift):
    """Urgent orders are uploaded, and the upload is undone"""
    orders = [replace(o, id=f"{o.id}-{shift.scans}", due_min=o.due_min - 600) for o in shift.orders[:2]]
    uploads, undone = [], []

    def on_undo(reply, view):
        undone.append(reply.done)
        gone = [order.id for order in orders if reply.done and order.id not in view.book.entries]
        shift.audit.permission.withheld.update(map(plc_label, gone))

    upload = actions.AddOrders(tuple(orders), "urgent.csv", is_upload=True)
    shift.person.send(upload, lambda reply, _: uploads.append(reply.upload))
    yield from shift.a_while()
    if any(uploads):
        shift.person.send(actions.UndoUpload(uploads[0], rest=shift.chance.random() < 0.7), on_undo)
        yield
    yield any(undone)


@fault(1.5, when=_knows_the_stock, group="local")
def order_is_made_by_hand(shift):
    """An open order is made by hand"""
    plc, local = shift.plc, shift.chance.random() < 0.7
    plc.faults.local = local
    yield
    made = None
    for _ in range(12):
        if made := not plc.stopped and shift.colleague.blend(not local or shift.chance.random() < 0.5):
            break
        yield
    while made and made.result is None:
        yield
    plc.faults.local = False
    yield made


@fault(0.4, when=lambda shift: _knows_the_stock(shift) and is_running(shift) and shift.screen.book.entries)
def fill_is_undone_by_hand(shift):
    """An order is made by hand from just what a fill has brought"""
    plc, view, steps = shift.plc, shift.screen, len(shift.plc.ledger)
    order = max((entry.order for entry in view.book.entries.values()), key=lambda order: order.due_min)
    silo, kg = min(view.silos, key=lambda silo: silo.level_t).name, round(1000 * order.tonnes)
    shift.person.send(overrules.AskFill(silo, min(order.shares), kg))
    for _ in range(LONGEST_FILL_SCANS):
        yield
        if any(s.channel == TRIPPER and s.payload[2] == kg and s.result == 0 for s in plc.ledger[steps:]):
            yield shift.colleague.blend(instant=True, only=order.id, silo=plc_name(silo))
            return


@fault(1, when=_knows_the_stock)
def silo_is_changed_by_hand(shift):
    """A silo is filled by hand, with either material, or emptied"""
    chance, plc, silo = shift.chance, shift.plc, shift.audit.evidence.silos[pick_silo(shift) - 1]
    if shift.colleague.is_free(silo):
        if chance.random() < 0.3:
            step = plc.empty_silo(silo)
        else:
            step = plc.fill_by_hand(silo, chance.choice(["ore", "lime"]), chance.uniform(8, 30))
        shift.audit.data.silo_changed(silo)
        shift.audit.on_scan()
        yield step.tonnes
