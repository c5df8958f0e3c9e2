"""What is abnormal between the controller and the PLC."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from edge.control.alarms.alarm import HIGH, LOW, MEDIUM, Condition
from edge.control.inputs.plc_monitor import PlcMonitor
from edge.control.inputs.signals import LinkState
from edge.control.transaction import Transaction
from edge.plant.text import Text

_PLC_REMEDIES = {
    "missing": Text("Look at the load on the PLC and the network: its answers are incomplete or torn."),
    "quality": Text("Run furnace-edge check, which names each signal that is wrong and its remedy."),
    "version": Text(
        "The data blocks have changed. Load those of furnace-edge tags export, or fix the tag map."
    ),
}


def link_conditions(tx: Transaction, links: Sequence[LinkState], monitor: PlcMonitor) -> Iterator[Condition]:
    for link in links:
        if link.fault:
            title = Text("Connection {link} is out of service", link=link.name)
            yield Condition(f"link:{link.name}", HIGH, title, link.fault, link.remedy, delay_s=1.0)
        if link.warning:
            title = Text("Connection {link} needs attention", link=link.name)
            yield Condition(
                f"warning:{link.name}", LOW, title, link.warning, Text("Tell the automation engineer.")
            )
    if not monitor.silent(tx.settings, tx.tick):
        return
    if monitor.fault is None:
        cause = Text(
            "Its heartbeat has stood still for {silence_s:g} s, so no value is trusted.",
            silence_s=tx.settings.silence_s,
        )
        remedy = Text(
            "See that the CPU is in RUN. If it is, and the link is slow, raise io_delay_s in the site file."
        )
        yield Condition("plc", HIGH, Text("The PLC's program is not running"), cause, remedy)
    elif monitor.fault.kind != "missing" or all(link.up for link in links):
        title = Text("The PLC's data cannot be trusted")
        yield Condition(
            "plc", HIGH, title, Text("{fault}.", fault=monitor.fault.text), _PLC_REMEDIES[monitor.fault.kind]
        )


def write_conditions(write_fault: str, second_writer: bool) -> Iterator[Condition]:
    if second_writer:
        cause = Text(
            "Edge.Heartbeat shows numbers that this controller did not write. Nothing is offered or released."
        )
        yield Condition(
            "rival", HIGH, Text("A second controller writes to the PLC"), cause, Text("Stop one of the two.")
        )
    elif write_fault:
        remedy = Text(
            "Run furnace-edge check. See that the controller may write the Edge block, and that nothing else"
            " does. If writes are only slow, raise io_delay_s in the site file."
        )
        yield Condition("write", HIGH, Text("Writes to the PLC fail"), write_fault, remedy)


def signal_conditions(tx: Transaction, monitor: PlcMonitor, writes_fail: bool) -> Iterator[Condition]:
    image = monitor.shown
    assert image is not None
    if image.faults:
        title, cause = (
            Text("The handshake's signals cannot be trusted"),
            Text("{faults}. Nothing is offered or released.", faults=image.faults[0]),
        )
        yield Condition("signals", HIGH, title, cause, _PLC_REMEDIES["quality"], delay_s=1.0)
    elif not (image.remote or tx.settings.mode == "shadow" or writes_fail):
        cause = Text(
            "The PLC starts no step. It clears Remote when it restarts or misses the controller for 10 s."
        )
        remedy = Text("Set Remote on the plant's HMI when it is safe.")
        yield Condition("remote", MEDIUM, Text("Remote is off"), cause, remedy, delay_s=2.0)
    if monitor.clock.fault:
        cause = Text("{fault}. Plant time runs on with the box's clock.", fault=monitor.clock.fault)
        remedy = Text("Have the PLC write Unix seconds or 0 to it, or take it out of the tag map.")
        yield Condition("clock", MEDIUM, Text("The PLC's clock is not used"), cause, remedy, delay_s=1.0)
