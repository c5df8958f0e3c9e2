from dataclasses import replace
from zoneinfo import ZoneInfo

from edge.control.inputs.signals import Shape
from edge.control.records.steps import Phase
from edge.control.view.info import info_values
from edge.plant.calendar import Calendar


def test_it_gives_every_signal_and_the_predictions_of_the_step_that_the_plc_shows(rig):
    step, view = rig.offer(), rig.view
    assert info_values(view).keys() == {
        signal.name for signal in Shape.of(view.settings.plant).info_signals()
    }
    released = replace(step, phase=Phase.RELEASED, work=replace(step.work, risk=0.025))
    for running, expected in ((released, (step.id, 2.5)), (replace(step, phase=Phase.RUNNING), (0, None))):
        channels = {**view.channels, 1: replace(view.channels[1], offer=None, running=running)}
        values = info_values(replace(view, channels=channels))
        assert (values["Info.Line[1].OfferId"], values.get("Info.Line[1].Risk")) == expected


def test_the_due_time_is_the_order_books_in_the_sites_zone(rig):
    step, view = rig.offer(), rig.view
    entry = view.book.entries[step.order_id]
    entries = {**view.book.entries, step.order_id: replace(entry, order=replace(entry.order, due_min=90))}
    settings = replace(view.settings, calendar=Calendar(ZoneInfo("Asia/Tokyo")))
    values = info_values(replace(view, settings=settings, book=replace(view.book, entries=entries)))
    assert (values["Info.Line[1].Due"], values["Info.Line[1].DueText"]) == (5400, "1970-01-01 10:30")
    assert (values["Info.OpenOrders"], values["Info.LateOrders"], values["Info.HeldOrders"]) == (4, 1, 0)
