"""The ways out of each state in which the controller waits for a person (I7)."""

from __future__ import annotations

from edge.control.commands import actions
from edge.control.commands.actions import Refused
from edge.control.estimation import inventory
from edge.control.handshake import outcome, site_change
from edge.control.handshake.table import withdraw
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.retained import CheckCause
from edge.control.records.steps import PENDING, Phase, channel_name
from edge.control.transaction import Transaction
from edge.plant.text import Text, sentences


def confirm_book(tx: Transaction, user: str, action: actions.ConfirmBook) -> str:
    doubt = tx.retained.book_doubt
    if not doubt:
        raise Refused(Text("The order book is not in doubt"))
    if action.shown not in (None, doubt):
        raise Refused(Text("There is more to check than was shown: {doubt}", doubt=doubt))
    silos = [name for name, check in tx.retained.silo_checks.items() if check.cause is CheckCause.STOCK_LEFT]
    inventory.clear_checks(tx, *silos)
    tx.retain(doubt="")
    tx.log("book_confirmed", Text("Confirmed that no open order has been made already"), user)
    return Text("The order book was confirmed")


def confirm_site(tx: Transaction, user: str) -> str:
    changes = site_change.renumbering(tx.retained, tx.settings.plant)
    if not changes:
        raise Refused(Text("The numbering in the site file has not changed"))
    site_change.adopt_numbering(tx)
    tx.log(
        "site_confirmed",
        Text("Confirmed that the PLC uses the new numbering. {changes}", changes=changes),
        user,
    )
    return Text("The new numbering was confirmed")


def abandon_step(tx: Transaction, user: str, action: actions.AbandonStep, image: ProcessImage | None) -> str:
    """If the PLC reports its end after all, the order book has to be checked."""
    step = tx.steps.get(action.step)
    if step is not None and step.phase in PENDING:
        raise Refused(Text("Offer {step} has not been released: reject it instead", step=step.id))
    if step is not None and step.phase is Phase.RELEASED:
        withdraw(tx, step, Text("{user} says that it is not running", user=user), user)
        return Text("Step {step} is being recalled", step=step.id)
    if step is not None:
        channel = step.channel
        outcome.lose(
            tx,
            step,
            Text(
                "abandoned by {user}, so what was moved is not known: {reason}",
                user=user,
                reason=action.reason,
            ),
            user,
        )
        # The recall may not have landed. If the step starts after all, it must block releases like any other.
        if step.phase is Phase.RECALLED:
            return Text("Step {step} was abandoned", step=step.id)
    else:
        shown = image.channels.items() if image else ()
        running = [
            n for n, plc in shown if plc.started_id == action.step and inventory.runs_unknown_step(tx, n, plc)
        ]
        if not running:
            raise Refused(Text("Step {step} is not running", step=action.step))
        channel = running[0]
        text = Text(
            "{channel} is not running step {step}: {reason}",
            channel=channel_name(channel),
            step=action.step,
            reason=action.reason,
        )
        tx.log("step_abandoned", text, user, offer=action.step)
    tx.retain(abandoned={**tx.retained.abandoned, channel: action.step})
    return Text("Step {step} was abandoned", step=action.step)


def set_silo_use(tx: Transaction, user: str, action: actions.SetSiloUse) -> str:
    name, retained = action.silo, tx.retained
    if all(silo.name != name for silo in tx.settings.plant.silos):
        raise Refused(Text("There is no silo {name}", name=name))
    check = retained.silo_checks.get(name)
    stock_left = check is not None and check.cause is CheckCause.STOCK_LEFT
    if stock_left and action.in_use and name not in retained.out_of_use:
        raise Refused(Text("Stock has left {name} unexplained: check and confirm the order book", name=name))
    if not stock_left:
        inventory.clear_checks(tx, name)
    out_of_use = {silo: why for silo, why in retained.out_of_use.items() if silo != name}
    if action.in_use:
        blocks = {silo: until for silo, until in retained.no_fill_until_min.items() if silo != name}
        tx.retain(out_of_use=out_of_use, no_fill_until_min=blocks)
    else:
        tx.retain(out_of_use={**out_of_use, name: action.reason})
    text = Text("{name} is in use", name=name) if action.in_use else Text("{name} is out of use", name=name)
    tx.log("silo_use", sentences(Text("{text}.", text=text), action.reason.strip()), user)
    return text
