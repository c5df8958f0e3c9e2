"""The words for the controller's states and kinds."""

from __future__ import annotations

from edge.control.alarms.alarm import Priority
from edge.control.handshake.acknowledgement import PLANT_HMI
from edge.control.records.steps import Phase
from edge.hmi.language.reader import translate
from edge.plant.text import Text, in_context

SCREEN_NAMES = {
    "overview": Text("Overview"),
    "plan": Text("Plan"),
    "orders": Text("Orders"),
    "alarms": Text("Alarms"),
    "lab": Text("Lab"),
    "history": Text("History"),
    "trend": Text("Trends"),
    "alarm-history": Text("Past alarms"),
    "hand-over": Text("Hand-over"),
    "archives": Text("Archives"),
}
PHASES = {
    Phase.OFFERED: Text("Offered"),
    Phase.ACKNOWLEDGED: Text("Acknowledged"),
    Phase.RELEASED: Text("Starting"),
    Phase.RECALLED: Text("Recalled"),
    Phase.RUNNING: Text("Running"),
    Phase.DONE: Text("Done"),
    Phase.WITHDRAWN: Text("Withdrawn"),
    Phase.REJECTED: Text("Rejected"),
    Phase.LOST: Text("Outcome unknown"),
}
PRIORITIES = {
    Priority.HIGH: in_context("priority", "High"),
    Priority.MEDIUM: in_context("priority", "Medium"),
    Priority.LOW: in_context("priority", "Low"),
}
MOISTURE_SOURCES = {
    "feed": Text("by its feed"),
    "sample": Text("by its sample"),
    "signal": Text("by its signal"),
    "last reading": Text("by its last reading"),
}
EVENT_KINDS = {
    "alarm": in_context("event", "alarm"),
    "alarm_shelved": in_context("event", "alarm shelved"),
    "book_confirmed": in_context("event", "book confirmed"),
    "doubt": in_context("event", "doubt"),
    "order_cancelled": in_context("event", "order cancelled"),
    "order_changed": in_context("event", "order changed"),
    "order_held": in_context("event", "order held"),
    "order_resolved": in_context("event", "order resolved"),
    "order_resumed": in_context("event", "order resumed"),
    "sample_withdrawn": in_context("event", "sample withdrawn"),
    "shift_approved": in_context("event", "shift approved"),
    "silo_use": in_context("event", "silo use"),
    "silo_corrected": in_context("event", "silo corrected"),
    "correction_ended": in_context("event", "correction ended"),
    "order_put_next": in_context("event", "order put next"),
    "waiver": in_context("event", "waiver"),
    "solver_failed": in_context("event", "solver failed"),
    "unknown_step": in_context("event", "unknown step"),
    "calendar_entered": in_context("event", "calendar entered"),
    "calendar_removed": in_context("event", "calendar removed"),
    "feed_counted": in_context("event", "feed counted"),
    "product_silo_emptied": in_context("event", "product silo emptied"),
}
"""The kinds that a shift report lists. The others are covered by its tables of steps."""
BOUNDS = {
    "min": in_context("limit", "min"),
    "target": Text("target"),
    "max": in_context("limit", "max"),
    "min_t": Text("min_t"),
    "max_t": Text("max_t"),
}
"""By the API's field, what a screen reader says after the name of a grade, a material or a silo."""

_NOT_PEOPLE: dict[str, str] = {name: name for name in (PLANT_HMI, Text("site file"), Text("watched folder"))}


def user_label(user: str) -> str:
    """A person's name as it is, or the word for what acted in a person's place."""
    return translate(_NOT_PEOPLE.get(user, user))


def says_silo(name: str) -> bool:
    """Many silos have the word in their name already."""
    return "silo" in name.lower()
