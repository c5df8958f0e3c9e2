"""What a watched folder takes, and how an order table becomes an action for the controller."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import tzinfo
from math import inf
from pathlib import Path

import structlog

from edge.control.commands.actions import Action, AddOrders
from edge.files.orders.reader import read_orders
from edge.files.problems import InputError, Problem
from edge.files.site.site_file import Site
from edge.plant.calendar import EPOCH
from edge.plant.text import Text

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Submission:
    action: Action
    left_out: tuple[Problem, ...] = ()
    """With any of these the action is still carried out, but the file counts as refused."""


@dataclass(frozen=True, slots=True)
class Intake:
    """What one watched folder takes."""

    folder: Path
    settle_s: float
    zone: tzinfo
    noun: str
    """For messages, such as `order`."""
    read: Callable[[bytes, str], Submission]
    """From a file's bytes and name to what the controller is asked to do. Raises InputError."""


def order_action(site: Site, data: bytes, name: str, keep_known: bool = False) -> AddOrders:
    """Reads an order table by the site's settings, and logs what was not used."""
    plant, zone = site.settings.plant, site.settings.calendar.zone
    # Release 1.0 started with any mass in the site's own file, so only a stated limit may stop that.
    largest_t = (site.settings.max_batch_t or inf) if keep_known else site.settings.largest_batch_t
    reading = read_orders(data, name, plant, origin=EPOCH, zone=zone, form=site.orders, largest_t=largest_t)
    notices = tuple(map(str, reading.notices))
    for notice in notices:
        log.info("order file notice", notice=notice)
    return AddOrders(reading.orders, Path(name).name, keep_known, notices, is_upload=not keep_known)


def order_intake(site: Site, folder: Path) -> Intake:
    def read(data: bytes, name: str) -> Submission:
        action = order_action(site, data, name)
        if not action.orders and not site.orders.status:  # An ERP may have no order to make.
            raise InputError.at(name, Text("has a header and no orders"))
        return Submission(action)

    return Intake(folder, site.orders.settle_s, site.settings.calendar.zone, "order", read)
