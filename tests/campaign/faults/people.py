"""What people do: at the screens, and by hand behind the controller's back."""

from dataclasses import replace

from edge.control.commands import actions
from edge.plant.label import plc_label
from tests.campaign.faults.kind import fault, is_running, pick_silo, spring

LONGEST_ABSENCE_SCANS = 100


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
            actions.CancelOrder(order.id, "not needed"),
            actions.AddOrders((*shift.orders[:2], rush), "upload", keep_known=True),
        ]
    )

    def on_reply(reply, _):
        done.append(reply.done)
        if reply.done and isinstance(action, actions.HoldOrder | actions.CancelOrder):
            shift.audit.permission.withheld.add(plc_label(order.id))

    shift.person.send(action, on_reply)
    yield
    yield any(done)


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
