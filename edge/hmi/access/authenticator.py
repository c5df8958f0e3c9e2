"""Authentication: finds the user and role for a password, a cookie or a token."""

from __future__ import annotations

import asyncio
import math
import time
from concurrent.futures import Executor
from dataclasses import dataclass

import structlog
from starlette.exceptions import HTTPException

from edge.files.problems import InputError
from edge.files.site.site_file import Site
from edge.hmi.access import accounts as store
from edge.hmi.access.accounts import Accounts, Role, digest, new_secret
from edge.hmi.access.audit import AuditQueue
from edge.hmi.access.logins import Login, LoginKind, LoginStore
from edge.hmi.access.passwords import verify
from edge.hmi.access.throttle import LoginThrottle
from edge.plant.text import Text

MAX_LOGIN_S = 30 * 86400
"""A viewer's login lasts this long, for wall displays."""

_MAX_CHECKS_WAITING = 16
_RELOAD_PERIOD_S = 2.0

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Caller:
    name: str
    role: Role
    csrf: str | None = None
    """Browsers must send this with each change. API tokens need none: no browser sends them by itself."""
    ends_s: float | None = None
    """When a login loses this role."""
    stays: bool = False
    """It then goes on as a viewer."""
    lapsed: bool = False
    """It is a viewer only because its time to act is over."""

    @property
    def left_s(self) -> float:
        return math.inf if self.ends_s is None else self.ends_s - time.time()


class Authenticator:
    """Use it on the web server's event loop. Only `create_one_time_code` is safe from other threads.

    The `hashing` executor must have one thread.
    """

    def __init__(self, site: Site, audit: AuditQueue, hashing: Executor) -> None:
        self._site, self._audit, self._hashing = site, audit, hashing
        self._logins = LoginStore(site.state_dir)
        self._throttle = LoginThrottle()
        self._checks_waiting = 0
        self._one_time_codes: dict[str, tuple[str, Role]] = {}
        self._one_time_logins: dict[str, tuple[str, Role]] = {}
        self._accounts: Accounts | None = None
        self._version: object = None
        self._fault = ""
        self._refresh()

    def accounts(self) -> Accounts:
        """The current accounts. An unreadable file blocks everyone, since any user may have been removed."""
        self._refresh()
        if self._fault or self._accounts is None:
            raise HTTPException(503, Text("The list of users cannot be read. The controller's log says why."))
        return self._accounts

    async def watch(self) -> None:
        """Reload the accounts until cancelled, so that changes are journalled even with no browser open."""
        while True:
            await asyncio.sleep(_RELOAD_PERIOD_S)
            self._refresh()

    def by_token(self, secret: str) -> Caller | None:
        wanted = digest(secret)
        tokens = self.accounts().tokens.items()
        return next((Caller(f"{name} (token)", t.role) for name, t in tokens if t.sha256 == wanted), None)

    def by_cookie(self, cookie: str) -> Caller | None:
        csrf = digest(f"csrf {cookie}")
        if identity := self._one_time_logins.get(digest(cookie)):
            return Caller(*identity, csrf)
        login = self._logins.get(cookie)
        user = self.accounts().users.get(login.user) if login else None
        if not login or not user or digest(user.password_hash) != login.stamp:
            return None
        kind, acts = LoginKind.of(cookie), user.role != "viewer"
        acts_until_s = login.since_s + self._site.hmi.login_hours * 3600
        if acts and kind is not LoginKind.VIEWS and time.time() < acts_until_s:
            return Caller(login.user, user.role, csrf, acts_until_s, stays=kind is LoginKind.STAYS)
        views_until_s = login.since_s + MAX_LOGIN_S
        if (not acts or kind is not LoginKind.PLAIN) and time.time() < views_until_s:
            return Caller(login.user, "viewer", csrf, views_until_s, lapsed=acts)
        return None

    async def log_in(self, typed_name: str, password: str, address: str, stays: bool) -> str:
        """Check the password, and return the cookie of a new login."""
        users = self.accounts().users
        if self._checks_waiting >= _MAX_CHECKS_WAITING:
            raise HTTPException(429, Text("Too many logins at once. Try again."), {"Retry-After": "2"})
        tried = digest(store.folded(typed_name))
        if wait_s := math.ceil(self._throttle.admit(address, tried, time.monotonic())):
            raise HTTPException(
                429, Text("Too many tries. Wait {wait_s} s.", wait_s=wait_s), {"Retry-After": str(wait_s)}
            )
        name = store.find(typed_name, users)
        stored = users[name].password_hash if name else None
        self._checks_waiting += 1
        try:
            right = await asyncio.get_running_loop().run_in_executor(self._hashing, verify, password, stored)
        finally:
            self._checks_waiting -= 1
        if not (right and name and stored):
            # An unknown name is not recorded: it is often a password typed in the wrong box.
            self._audit.note(
                "",
                "login",
                Text(
                    "Login as {user} refused, from {address}",
                    user=name or Text("an unknown user"),
                    address=address,
                ),
            )
            raise HTTPException(401, Text("Wrong name or password."))
        self._throttle.record_success(address, tried)
        self._audit.note(
            name,
            "login",
            Text(
                "Logged in as {role}, from {address}",
                role=store.ROLE_NAMES[users[name].role],
                address=address,
            ),
        )
        login = Login(user=name, stamp=digest(stored), since_s=time.time())
        return self._logins.start(login, LoginKind.STAYS if stays else LoginKind.PLAIN)

    def log_out(self, caller: Caller, cookie: str) -> None:
        if self.end_login(cookie):
            self._audit.note(caller.name, "login", Text("Logged out"))

    def end_login(self, cookie: str) -> bool:
        return bool(self._one_time_logins.pop(digest(cookie), None) or self._logins.end(cookie))

    def view_only(self, caller: Caller, cookie: str) -> str:
        """Give up the right to act before its time is over, and return the cookie that is left."""
        if not caller.stays or (login := self._logins.end(cookie)) is None:
            raise HTTPException(409, Text("This login was not made to stay on as view only."))
        self._audit.note(caller.name, "login", Text("Changed to view only"))
        return self._logins.start(login, LoginKind.VIEWS)

    def create_one_time_code(self, user: str, role: Role) -> str:
        """A code that logs in once, with no account, until the controller stops."""
        code = new_secret()
        self._one_time_codes[digest(code)] = (user, role)
        return code

    def redeem_one_time_code(self, code: str, address: str) -> str | None:
        if (identity := self._one_time_codes.pop(digest(code), None)) is None:
            return None
        cookie = new_secret()
        self._one_time_logins[digest(cookie)] = identity
        self._audit.note(
            identity[0],
            "login",
            Text(
                "Logged in as {role} by a one-time link, from {address}",
                role=store.ROLE_NAMES[identity[1]],
                address=address,
            ),
        )
        return cookie

    def _refresh(self) -> None:
        try:
            status = (self._site.state_dir / store.FILE_NAME).stat()
            version: object = (status.st_ino, status.st_ctime_ns, status.st_size)
        except OSError as error:
            version = error.errno
        if version == self._version and not self._fault:
            return
        self._version = version
        try:
            accounts = store.read_accounts(self._site.state_dir)
        except InputError as error:
            if self._fault != str(error):
                log.error("users unreadable", cause=str(error))
            self._fault = str(error)
            return
        for line in store.differences(self._accounts or accounts, accounts):
            self._audit.note("furnace-edge users", "account", line)
        self._accounts, self._fault = accounts, ""
