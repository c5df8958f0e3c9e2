"""Faults of the edge box: its process, disk, clock and site file."""

import shutil
from dataclasses import replace

from edge.journal.database import FILE_NAME
from tests.campaign.audit.evidence import OpenHistory
from tests.campaign.faults.kind import KINDS, fault, in_flight, is_running, spring
from tests.campaign.plants import RENAMED

_ENGINEER_COMES_SCANS = 25


def _has_offered(shift):
    return is_running(shift) and shift.steps


@fault(3, group="")
def crash_in_a_scan(shift):
    """The controller crashes between journal and write"""
    return spring(shift, ("crash between journal and write", 10))


@fault(1, when=is_running)
def crash_between_scans(shift):
    """The controller crashes between scans, or the box reboots"""
    shift.kill()
    if shift.chance.random() < 0.3:
        shift.host.monotonic_s = 20.0
    yield in_flight(shift)


@fault(1, when=is_running, group="link")
def long_outage(shift):
    """The controller or the link is away for hours, while people go on pressing"""
    chance = shift.chance
    if link_only := chance.random() < 0.5:
        shift.wire.up = False
    else:
        shift.kill(scans=6)
    for _ in range(3):
        yield
    shift.person.press_on_the_plant_hmi()
    yield
    if shift.scanner is None or link_only:
        shift.skip(hours=chance.choice([0.5, 2, 10, 30]))
        yield shift.steps
    shift.wire.up = True


@fault(0.7)
def box_clock_steps(shift):
    """The box's clock steps"""
    shift.host.wall_s += shift.chance.choice([-86400 * 400, -3600, -90, -30, 30, 3600, 86400 * 3])
    yield in_flight(shift)


@fault(1, group="")
def journal_fails(shift):
    """The journal cannot be written"""
    return spring(shift, ("journal write fails", 4))


@fault(0.8, group="")
def planner_fails(shift):
    """The planner dies or hangs"""
    return spring(shift, *[("planner dies", 2)] * 7, ("planner hangs", 2))


def _may_lose_journal(shift):
    """Until the PLC has run a step, it has no ids that could show the loss."""
    return shift.may_lose_journal and _has_offered(shift) and (shift.plc.ledger or not shift.plc.hand_ledger)


@fault(1, when=_may_lose_journal, group="site")
def journal_is_lost(shift):
    """The state folder is wiped, or an old backup is restored"""
    audit, backup = shift.audit, shift.folder.parent / "backup"
    under_way = {*audit.evidence.unsettled(), *shift.last_book.steps}
    if restores := shift.chance.random() < 0.5:
        shift.history.back_up(backup)
        revocation = KINDS["approval_is_revoked"]  # The backup then holds more than the operator allows.
        if revocation.when(shift) and shift.chance.random() < 0.5:
            shift.inject(revocation)
        yield from shift.a_while(least=4)
    shift.kill()
    audit.outcomes.journal_is_lost()
    audit.permission.withheld.clear()
    audit.permission.stops.clear()
    audit.evidence.close()
    kept = shift.folder.rename(shift.folder.parent / f"lost-{len(audit.evidence.journals)}")
    audit.evidence.journals.append(OpenHistory(kept))
    if restores:
        shift.folder.mkdir()
        shutil.copy(backup, shift.folder / FILE_NAME)
        audit.outcomes.read_again |= under_way
    else:
        shift.person.is_logged_out()  # The logins were in that folder too.
    while not is_running(shift):
        yield shift.plc.ledger


def _swapped(items, chance):
    items, (one, other) = list(items), chance.sample(range(len(items)), 2)
    items[one], items[other] = items[other], items[one]
    return tuple(items)


def _restart_with(shift, **changes):
    shift.kill(scans=1)
    shift.settings = replace(shift.settings, **changes)


def _until_the_site_alarm(shift):
    for _ in range(_ENGINEER_COMES_SCANS):
        if "site" in shift.person.alarms:
            break
        yield
    for _ in range(shift.chance.choice([1, 4, 12])):
        yield "site" in shift.person.alarms


@fault(0.7, when=_has_offered, group="site")
def site_is_renumbered(shift):
    """Silos, materials or parameters swap places in the site file, or a silo is renamed"""
    chance, plant = shift.chance, shift.settings.plant
    part = chance.choice(["silos", "materials", "materials", "parameters", "name"])
    if part != "name":
        _restart_with(shift, plant=replace(plant, **{part: _swapped(getattr(plant, part), chance)}))
        yield from _until_the_site_alarm(shift)
        _restart_with(shift, plant=plant)
    elif not plant.silos[0].name.endswith(RENAMED):
        renamed = replace(plant.silos[0], name=plant.silos[0].name + RENAMED)
        _restart_with(shift, plant=replace(plant, silos=(renamed, *plant.silos[1:])))
        yield from _until_the_site_alarm(shift)


@fault(0.5, when=_has_offered, group="site")
def shadow_mode(shift):
    """The site spends a while in shadow mode, in which people make an order by hand"""
    mode = shift.settings.mode
    _restart_with(shift, mode="shadow")
    yield from shift.a_while(least=4)
    made = shift.colleague.blend(instant=True)
    yield from shift.a_while()
    _restart_with(shift, mode=mode)
    yield made
