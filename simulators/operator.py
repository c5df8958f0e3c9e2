"""A scripted operator at the plant's HMI. It writes the Hmi block and nothing else."""

from __future__ import annotations

from simulators.plc import VirtualPlc


class ScriptedOperator:
    """Sets Remote while the controller's heartbeat changes, and, if asked to, acknowledges every offer."""

    def __init__(self, plc: VirtualPlc, *, acknowledges: bool = True) -> None:
        self._plc = plc
        self._heartbeat = plc.value("Edge.Heartbeat")
        self._channels = [
            (f"Edge.{channel}.OfferId", f"Hmi.{channel}.AckId", f"Hmi.{channel}.RejectId")
            for channel in (plc.channels if acknowledges else ())
        ]

    def act(self) -> None:
        """Call after each scan."""
        plc = self._plc
        if (heartbeat := plc.value("Edge.Heartbeat")) != self._heartbeat:
            self._heartbeat = heartbeat
            # A restart that zeroes the heartbeat does not show that the controller is running.
            if heartbeat and not plc.value("Hmi.Remote") and not plc.faults.local:
                plc.write("Hmi.Remote", True)
        for offer, ack, reject in self._channels:
            if (offer_id := plc.value(offer)) not in (0, plc.value(ack), plc.value(reject)):
                plc.write(ack, offer_id)
