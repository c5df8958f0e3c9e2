"""Slows down password guessing, without letting an attacker lock out the control room."""

from __future__ import annotations

from typing import NamedTuple

_RESET_AFTER_S = 900.0
_MAX_KEYS = 10_000


class _BackoffRule(NamedTuple):
    free_tries: int
    max_wait_s: float


_NAME_AT_ADDRESS = _BackoffRule(5, 300.0)
_ADDRESS = _BackoffRule(20, 60.0)


class LoginThrottle:
    """After its free tries, each try doubles the wait. Other addresses are never made to wait."""

    def __init__(self) -> None:
        self._tries: dict[tuple[str, str | None], tuple[int, float]] = {}

    def admit(self, address: str, name: str, now_s: float) -> float:
        """Count a try and return 0, or return the seconds to wait.

        A try counts before its password is checked, so that tries made in parallel gain nothing.
        """
        rules = {(address, name): _NAME_AT_ADDRESS, (address, None): _ADDRESS}
        counts, wait_s = {}, 0.0
        for key, rule in rules.items():
            count, last_s = self._tries.get(key, (0, now_s))
            counts[key] = count = count if now_s - last_s < _RESET_AFTER_S else 0
            if count >= rule.free_tries:
                pause_s = min(5 * 2 ** min(count - rule.free_tries, 10), rule.max_wait_s)
                wait_s = max(wait_s, last_s + pause_s - now_s)
        if wait_s > 0:
            return wait_s
        for key, count in counts.items():
            self._tries.pop(key, None)
            self._tries[key] = (count + 1, now_s)
        while len(self._tries) > _MAX_KEYS:
            del self._tries[next(iter(self._tries))]
        return 0.0

    def record_success(self, address: str, name: str) -> None:
        """The password was right. The address's failed tries with other names still count."""
        own, _ = self._tries.pop((address, name), (0, 0.0))
        count, last_s = self._tries.get((address, None), (0, 0.0))
        self._tries[address, None] = (max(0, count - own), last_s)
