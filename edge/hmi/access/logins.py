"""Who is logged in. Kept in `logins.json`, so that browsers stay logged in after a restart."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Literal

import structlog

from edge.files.document import read_json, replace_file
from edge.files.problems import InputError
from edge.files.schema import Fields, validate
from edge.hmi.access.accounts import digest, new_secret

_MAX_PER_USER = 50

log = structlog.get_logger()


class LoginKind(StrEnum):
    """It is the start of the cookie. The stored digest covers it, so a browser cannot change it."""

    PLAIN = ""
    STAYS = "stays."
    """When its time is over, it goes on as a viewer's."""
    VIEWS = "views."
    """It has given up the right to act."""

    @classmethod
    def of(cls, cookie: str) -> LoginKind:
        return next((kind for kind in (cls.STAYS, cls.VIEWS) if cookie.startswith(kind)), cls.PLAIN)


class Login(Fields):
    user: str
    stamp: str
    """A digest of the password's hash: a new password ends the login."""
    since_s: float


class _LoginsFile(Fields):
    format: Literal[1]
    logins: dict[str, Login]
    """By the digest of the cookie."""


class LoginStore:
    """If the file cannot be read or written, the only effect is that users log in again after a restart."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "logins.json"
        try:
            self._logins = validate(_LoginsFile, read_json(self._path), self._path).logins
        except InputError:
            self._logins = {}

    def get(self, cookie: str) -> Login | None:
        return self._logins.get(digest(cookie))

    def start(self, login: Login, kind: LoginKind) -> str:
        own = [key for key, other in self._logins.items() if other.user == login.user]
        for key in own[: 1 - _MAX_PER_USER]:
            del self._logins[key]
        cookie = kind + new_secret()
        self._logins[digest(cookie)] = login
        self._save()
        return cookie

    def end(self, cookie: str) -> Login | None:
        if login := self._logins.pop(digest(cookie), None):
            self._save()
        return login

    def _save(self) -> None:
        try:
            replace_file(self._path, _LoginsFile(format=1, logins=self._logins).model_dump_json(), mode=0o600)
        except InputError as error:
            log.warning("logins not saved", cause=str(error))
