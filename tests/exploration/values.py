"""Numbering equal values, and time on a clock that stands still."""

from dataclasses import fields, is_dataclass, replace

NOW = 1_800_000_000.0
LONG_AGO = NOW - 7200


class Numbered(list):
    """The distinct values that it has been given. `key` makes a value hashable."""

    def __init__(self, key=None):
        self._key, self._numbers = key, {}

    def number(self, value):
        number = self._numbers.setdefault(self._key(value) if self._key else value, len(self))
        if number == len(self):
            self.append(value)
        return number


def aged(value):
    """The same, with every moment in it two hours ago. This is how a timer runs out."""
    if isinstance(value, dict):
        return {name: aged(item) for name, item in value.items()}
    if not is_dataclass(value):
        return value
    members = {field.name: getattr(value, field.name) for field in fields(value)}
    moments = {name: min(at, LONG_AGO) for name, at in members.items() if name.endswith(("tick", "wall_s"))}
    return replace(value, **{name: aged(member) for name, member in members.items()} | moments)
