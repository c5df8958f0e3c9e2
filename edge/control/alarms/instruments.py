"""Maintenance alarms: a level or a weigher that errs by more than the site states.

Each silo's level is compared with two weighers, its feeder's and the tripper's. The one instrument that
disagrees with the others is named.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping

from edge.control.alarms.alarm import LOW, MEDIUM, Condition
from edge.control.estimation.stock_filter import OFFSET, Gauge
from edge.control.inputs.process_image import NOT_READ, ProcessImage
from edge.control.records.estimator import MassBalance, StockRecord
from edge.control.transaction import Transaction
from edge.plant.text import Text, sentences

_TO_CLEAR = 0.6
"""An alarm ends at this share of the error that raises it."""
_THEN = Text("Afterwards, take the silo out of use and put it back, so that its estimate starts afresh.")
_CALIBRATE = sentences(Text("Have it calibrated."), _THEN)
_TRIPPER = "instrument:Tripper"


def moisture_conditions(tx: Transaction, image: ProcessImage) -> Iterator[Condition]:
    faults = [
        fault
        for name, fault in image.moisture.items()
        if isinstance(fault, str) and not fault.endswith(NOT_READ)
        if not image.silos[name].fault and name not in tx.retained.unused_silos
    ]
    if faults:
        title = (
            Text("{count} moisture signals are bad", count=len(faults))
            if faults[1:]
            else Text("A moisture signal is bad")
        )
        cause = Text(
            "{faults}. Its silo keeps its last figure, until a sample or a fill changes it.", faults=faults[0]
        )
        yield Condition(
            "moisture", LOW, title, cause, Text("Have it checked."), delay_s=tx.settings.silence_s
        )


def instrument_conditions(
    tx: Transaction, gauges: Mapping[str, Gauge], active: Container[str]
) -> Iterator[Condition]:
    if tx.settings.plant.instruments is None or tx.settings.mode == "shadow":
        return
    unused = tx.retained.unused_silos
    blame_tripper: dict[str, MassBalance] = {}
    unconfirmed: dict[str, MassBalance] = {}
    for name, record in tx.estimator.stock.items():
        if name in unused or (gauge := gauges.get(name)) is None:
            continue
        key = f"instrument:{name}"
        share = _TO_CLEAR if key in active else 1.0
        if condition := _level_condition(key, gauge, record, share):
            yield condition
        elif error := _error(gauge, record, record.drawn, share):
            yield _draw_condition(key, gauge, record, error)
        elif error := _error(gauge, record, record.filled, _TO_CLEAR if _TRIPPER in active else 1.0):
            agrees = _rules_out(gauge, record, record.drawn, error)
            (blame_tripper if agrees else unconfirmed)[name] = record.filled
    if blame_tripper or len(unconfirmed) > 1:
        name, balance = next(iter((blame_tripper | unconfirmed).items()))
        cause = Text(
            "It counted {weighed_t:.0f} t into {name}, whose level rose {by_level_t:.0f} t.",
            weighed_t=balance.weighed_t,
            name=name,
            by_level_t=balance.by_level_t,
        )
        remedy = Text("Have it calibrated. The alarm ends once later fills agree with the levels.")
        yield Condition(_TRIPPER, LOW, Text("The tripper's weigher has drifted"), cause, remedy)


def _level_condition(key: str, gauge: Gauge, record: StockRecord, share: float) -> Condition | None:
    name, least_t = gauge.silo.name, gauge.silo.capacity_t / 100 + 4 * record.noise_t
    if record.unseen_t > share * (least_t + 2 * gauge.cone_t):
        cause = Text(
            "It still reads {reading_t:.0f} t, after steps have moved {unseen_t:.0f} t.",
            reading_t=record.reading_t,
            unseen_t=record.unseen_t,
        )
        remedy = sentences(
            Text("Have it repaired. Until then the stock is counted from the weighers."), _THEN
        )
        return Condition(key, MEDIUM, Text("The level of {name} is stuck", name=name), cause, remedy)
    if abs(offset_t := record.mean[OFFSET]) > share * (least_t + gauge.offset_t) and not record.unseen_t:
        cause = Text("It has moved by {offset_t:+.1f} t while no step used the silo.", offset_t=offset_t)
        return Condition(key, LOW, Text("The level of {name} has drifted", name=name), cause, _CALIBRATE)
    return None


def _draw_condition(key: str, gauge: Gauge, record: StockRecord, error: float) -> Condition:
    name, drawn = gauge.silo.name, record.drawn
    cause = Text(
        "Its feeder counted {weighed_t:.0f} t, while the level fell {by_level_t:.0f} t.",
        weighed_t=drawn.weighed_t,
        by_level_t=drawn.by_level_t,
    )
    if _error(gauge, record, record.filled, _TO_CLEAR) * error > 0:
        title, cause = (
            Text("The level of {name} has drifted", name=name),
            sentences(cause, Text("Fills show the same error.")),
        )
    elif _rules_out(gauge, record, record.filled, error):
        title, cause = (
            Text("The weigher of {name} has drifted", name=name),
            sentences(cause, Text("The level agrees with the fills.")),
        )
    else:
        title, cause = (
            Text("The weigher or the level of {name} has drifted", name=name),
            sentences(cause, Text("A fill will show which.")),
        )
    return Condition(key, LOW, title, cause, _CALIBRATE)


def _tolerance_t(gauge: Gauge, record: StockRecord, balance: MassBalance) -> float:
    proportional = (gauge.span + gauge.bias + 0.005) * balance.weighed_t
    return proportional + balance.cone_t / 2 + 4 * record.noise_t + gauge.silo.capacity_t / 200


def _error(gauge: Gauge, record: StockRecord, balance: MassBalance, share: float) -> float:
    """By what share the level saw more than was weighed. 0 if the stated errors explain it."""
    error_t = balance.by_level_t - balance.weighed_t
    return error_t / balance.weighed_t if abs(error_t) > share * _tolerance_t(gauge, record, balance) else 0.0


def _rules_out(gauge: Gauge, record: StockRecord, balance: MassBalance, error: float) -> bool:
    """This balance would have shown such an error."""
    return abs(error) * balance.weighed_t > _tolerance_t(gauge, record, balance)
