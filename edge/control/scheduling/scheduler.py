"""The scheduling stage: ask for a plan when one is needed, and otherwise make the next offers."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import TRIPPER, Phase
from edge.control.scheduling import budget, replacement, replan
from edge.control.scheduling.approved_blends import ApprovedBlends
from edge.control.scheduling.approved_fills import ApprovedFills
from edge.control.scheduling.blend_offers import BlendOffers
from edge.control.scheduling.fill_offers import FillOffers
from edge.control.scheduling.progress import Backoff, PlanProgress
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.proposal import draft_if_needed
from edge.control.scheduling.timeline import Timeline, Waits
from edge.control.scheduling.worth_asking import plant_would_stand
from edge.control.transaction import Transaction


def back_off_after_failures(tx: Transaction, progress: PlanProgress) -> PlanProgress:
    """A channel whose steps keep failing gets its next offer later and later."""
    backoffs = dict(progress.offer_backoffs)
    for step in tx.ended():
        if step.phase is Phase.DONE and not step.note:
            backoffs.pop(step.channel, None)
        elif step.phase is not Phase.REJECTED:
            backoffs[step.channel] = backoffs.get(step.channel, Backoff()).longer(tx.tick)
    if tx.ended():
        progress = replace(progress, budget=budget.spent(progress.budget, tx.settings.plant, tx.ended()))
    return progress if backoffs == progress.offer_backoffs else replace(progress, offer_backoffs=backoffs)


def schedule(
    tx: Transaction,
    progress: PlanProgress,
    image: ProcessImage,
    projected: ProjectedStock,
    waits: Waits,
    may_offer: bool,
) -> tuple[PlanProgress, dict[int, str]]:
    """The new progress, and why each channel got no offer. None is made while a plan is computed."""
    if progress.pending_job is None and not progress.recipe and tx.tick >= progress.solver_backoff.until_tick:
        progress = _plan_if_needed(tx, progress, image, projected, waits)
    if not may_offer or progress.planned is None or progress.planning:
        return replace(progress, untried=False, recipe=None), {}
    progress = replace(progress, untried=False, waits_until_min=-inf)
    waiting: dict[int, str] = {}
    if tx.retained.approval:
        progress, waiting = _offer(ApprovedBlends, ApprovedFills, tx, progress, image, projected, waits)
    if not tx.retained.approval or plant_would_stand(tx, progress, waits):
        progress, waiting = _offer(BlendOffers, FillOffers, tx, progress, image, projected, waits)
    return draft_if_needed(tx, replace(progress, recipe=None), image, waits), waiting


def _plan_if_needed(
    tx: Transaction, progress: PlanProgress, image: ProcessImage, projected: ProjectedStock, waits: Waits
) -> PlanProgress:
    if progress.untried:
        return replacement.ask_for_comparison(tx, progress, image, waits)
    timeline = Timeline(tx, waits)
    basis = replan.present_basis(tx, projected, timeline)
    if not (why := replan.reason_to_plan(tx, progress, basis)):
        return progress
    progress = replace(progress, to_compare=replacement.offers_to_compare(tx, progress, basis))
    return replan.ask_for_plan(tx, progress, image, projected, timeline, basis, why)


def _offer(
    blends: type[BlendOffers],
    fills: type[FillOffers],
    tx: Transaction,
    progress: PlanProgress,
    image: ProcessImage,
    projected: ProjectedStock,
    waits: Waits,
) -> tuple[PlanProgress, dict[int, str]]:
    lines = blends(tx, image, projected, waits, progress)
    waiting = lines.run()
    tripper = fills(tx, image, projected, waits, lines.progress)
    waiting[TRIPPER] = tripper.run(lines.waits_for_fill)
    return tripper.progress, waiting
