"""Argon2id, with a cost that a small edge computer can afford."""

from __future__ import annotations

import unicodedata

from argon2 import PasswordHasher, extract_parameters
from argon2.exceptions import InvalidHashError, VerificationError

MIN_LENGTH = 8
MAX_LENGTH = 256

_HASHER = PasswordHasher(time_cost=3, memory_cost=19 * 1024, parallelism=1)


def hash_password(password: str) -> str:
    return _HASHER.hash(_as_bytes(password))


def verify(password: str, stored: str | None) -> bool:
    """`stored` is None for an unknown user. The check takes the same time, so it reveals no names."""
    if stored is None:
        hash_password(password)
        return False
    try:
        return _HASHER.verify(stored, _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False


def check_hash(stored: str) -> str:
    """A hash states its own cost, so one copied from elsewhere could use up the memory or CPU."""
    try:
        cost = extract_parameters(stored)
    except InvalidHashError:
        cost = None
    if (
        not stored.isascii()
        or not cost
        or cost.memory_cost > 65536
        or max(cost.time_cost, cost.parallelism) > 16
    ):
        raise ValueError("is not an Argon2 hash of at most 64 MiB and 16 passes")
    return stored


def _as_bytes(password: str) -> bytes:
    # A terminal and a touch keyboard may compose the same accented letter differently.
    return unicodedata.normalize("NFKC", password).encode("utf-8", "replace")
