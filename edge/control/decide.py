"""One scan's decision: a pure function of the state, the readings, the commands and the time."""

from __future__ import annotations

from dataclasses import replace

from edge.control import approval, conditions, outcome, release, replan, tracking, writes
from edge.control.alarms import Annunciator
from edge.control.course import Course, Pause
from edge.control.dispatch import Dispatch
from edge.control.draft import Draft
from edge.control.heartbeat import beat
from edge.control.image import Image, read_image
from edge.control.obey import Desk
from edge.control.outlook import Outlook
from edge.control.records import Phase, channel_name
from edge.control.settings import Settings
from edge.control.state import Decision, Inputs, State, Write
from edge.control.timeline import Timeline, note_waits
from edge.control.watch import observe


def decide(settings: Settings, before: State, inputs: Inputs) -> Decision:
    watch = observe(settings, before.watch, read_image(settings, inputs.readings), inputs.tick, inputs.now_s)
    image, journalling, writing = watch.image, not inputs.journal_fault, settings.mode != "shadow"
    draft = Draft(
        settings, before.book, inputs.now_s / 60 + watch.clock_offset_min, inputs.now_s, inputs.tick
    )
    state, heartbeat, hung = replace(before, watch=watch, now_min=draft.now_min), None, False
    if image is not None:
        state = replace(state, waits=note_waits(state.waits, draft, image))
    if image is not None and writing:
        heart, heartbeat = beat(state.heart, image.edge_heartbeat, inputs.tick)
        state = replace(state, heart=heart)

    # The PLC's word comes first, so that no command treats a step as waiting that has in fact started.
    if journalling and not state.fitted_to_site:
        tracking.fit_to_site(draft)
        state = replace(state, fitted_to_site=True)
    if journalling and image is not None:
        tracking.track(draft, watch, image)
    alarms = Annunciator(draft, state.alarms)
    desk = Desk(draft, watch, state.course, alarms, inputs.closed, inputs.journal_fault)
    replies = tuple(desk.obey(command) for command in inputs.commands)

    to_write: list[Write] = []
    if journalling:
        course, hung = replan.take_answers(draft, state.course, inputs.answers)
        state = replace(state, course=course)
    if journalling and image is not None and not watch.incomplete:
        state, to_write = _steer(draft, state, image, writing and not state.heart.rival(inputs.tick))
    elif image is not None and writing and not journalling:
        to_write = list(writes.recalls(image))

    state = _annunciate(draft, state, inputs, alarms)
    asked = state.course.asked
    job = asked.job if asked is not None and asked is not before.course.asked else None
    state = replace(state, book=draft.book())
    return Decision(state, draft.changes(), replies, tuple(to_write), heartbeat, job, hung)


def _steer(draft: Draft, state: State, image: Image, writing: bool) -> tuple[State, list[Write]]:
    outcome.lift_bars(draft)
    _leave_stalled_lines(draft, state)
    outlook = release.review(draft, image)
    state = replace(state, course=_pause_after_setbacks(draft, state.course))
    going = []
    if writing:
        approval.apply(draft)
        going = release.release(draft, state.watch, image)
    if state.watch.fresh:
        state = _advance(
            draft, state, image, outlook, writing and not image.faults and not draft.standing.doubt
        )
    waiting = dict(state.waiting)
    for step in draft.steps.values():
        if step.phase is Phase.ACKNOWLEDGED:
            waiting[step.channel] = release.obstacle(draft, image, step) or ""
    state = replace(state, waiting=waiting)
    if not writing:
        return state, []
    offers = [writes.offer(draft, step) for step in draft.new_offers()]
    return state, [*map(writes.release, going), *writes.retractions(draft, image), *offers]


def _leave_stalled_lines(draft: Draft, state: State) -> None:
    for line in (
        set(state.waits.channels) - {0, *Timeline(draft, state.waits).lines} if state.waits.channels else ()
    ):
        if (offer := draft.offer_on(line)) is not None:
            draft.withdraw(offer, f"{channel_name(line)} has long been not ready")


def _pause_after_setbacks(draft: Draft, course: Course) -> Course:
    pauses = dict(course.offer_pauses)
    for step in draft.ended():
        if step.phase is Phase.DONE and not step.note:
            pauses.pop(step.channel, None)
        elif step.phase is not Phase.REJECTED:
            pauses[step.channel] = pauses.get(step.channel, Pause()).longer(draft.tick)
    return course if pauses == course.offer_pauses else replace(course, offer_pauses=pauses)


def _advance(draft: Draft, state: State, image: Image, outlook: Outlook, may_offer: bool) -> State:
    """Plan again if need be, else make the plan's next offers. None is made while a plan is on its way."""
    course = state.course
    if (
        course.asked is None
        and not (course.untried or course.recipe)
        and draft.tick >= course.solver_pause.until_tick
    ):
        timeline = Timeline(draft, state.waits)
        basis = replan.present_basis(draft, outlook, timeline)
        if why := replan.reason_to_plan(draft, course, basis):
            course = replan.ask_for_plan(draft, course, image, timeline, basis, why)
    if not may_offer or course.planned is None or course.planning:
        return replace(state, course=replace(course, untried=False, recipe=None), waiting={})
    dispatch = Dispatch(draft, image, outlook, state.waits, replace(course, untried=False))
    dispatch.run()
    return replace(state, course=dispatch.course, waiting=dispatch.waiting)


def _annunciate(draft: Draft, state: State, inputs: Inputs, alarms: Annunciator) -> State:
    image = state.watch.shown
    found = [*inputs.conditions, *conditions.of_the_links(draft, inputs.links, state.watch)]
    if inputs.journal_fault:
        found.append(conditions.of_the_journal(inputs.journal_fault))
    if image is not None:
        wire = list(conditions.of_the_wire(inputs.write_fault, state.heart.rival(inputs.tick)))
        found += [*wire, *conditions.of_the_plant(draft, image, state.waits, bool(wire))]
    found += conditions.of_the_book(draft, state.course)
    if all(link.up for link in inputs.links) and not any(condition.key == "silo" for condition in found):
        found += conditions.of_the_plan(draft, state.course)
    since = {condition.key: state.abnormal_since.get(condition.key, inputs.tick) for condition in found}
    alarms.update(
        (c for c in found if inputs.tick - since[c.key] >= conditions.ON_DELAY_S.get(_kind(c.key), 0.0)),
        unknown=lambda key: key in since or (image is None and _kind(key) in conditions.SEEN_IN_THE_IMAGE),
    )
    return replace(state, alarms=alarms.alarms, abnormal_since=since)


def _kind(key: str) -> str:
    return key.partition(":")[0]
