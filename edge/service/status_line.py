"""The line that `systemctl status` shows for the controller."""

from __future__ import annotations

from edge.control.view.model import View


def status_line(view: View, hmi_url: str) -> str:
    """Faults come first, since a terminal cuts the line short. A shelved alarm does not hide a fault."""
    parts = [f"FAULT: {fault}" for fault in (view.journal_fault, view.plc_fault) if fault]
    if active := view.active_alarms:
        first, more = active[0].condition, f", and {len(active) - 1} more" if active[1:] else ""
        parts.append(f"Alarm ({first.priority}): {first.title}{more}")
    parts.append(f"Mode {view.settings.mode}, HMI at {hmi_url}")
    return ". ".join(part.rstrip(".") for part in parts)
