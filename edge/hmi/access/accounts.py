"""Users and tokens, in `users.json` in the state folder.

They are kept apart from the journal, so that people can log in and read the alarm when the journal is broken.
"""

from __future__ import annotations

import fcntl
import os
import re
import secrets
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from edge.files.document import read_json, replace_file
from edge.files.ownership import give_to_folder_owner
from edge.files.problems import InputError
from edge.files.schema import Fields, shown, validate
from edge.hmi.access.passwords import check_hash
from edge.plant.text import Text

ROLE_NAMES = {"viewer": Text("viewer"), "operator": Text("operator"), "engineer": Text("engineer")}
FILE_NAME = "users.json"

Role = Literal["viewer", "operator", "engineer"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each role includes the rights of the roles before it."""


def has_role(role: Role, needed: Role) -> bool:
    return ROLES.index(role) >= ROLES.index(needed)


def check_name(name: str) -> str:
    """Names have no spaces, so the audit trail cannot confuse a user with `plant HMI` or a token."""
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise ValueError(f"{shown(name)} is not a name; use up to 64 letters, digits and . @ _ -")
    return name


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name.strip()).casefold()


def find(name: str, among: Iterable[str]) -> str | None:
    """The name as it is stored. Case is ignored, because touch keyboards add capitals."""
    return next((known for known in among if folded(known) == folded(name)), None)


def digest(secret: str) -> str:
    """A fast hash is safe here, because the secrets are 256 random bits. Do not use it for passwords."""
    return sha256(secret.encode("utf-8", "replace")).hexdigest()


def new_secret() -> str:
    return secrets.token_urlsafe(32)


class User(Fields):
    role: Role
    password_hash: Annotated[str, AfterValidator(check_hash)]


class Token(Fields):
    role: Role
    sha256: str = Field(pattern="^[0-9a-f]{64}$")


_Name = Annotated[str, AfterValidator(check_name)]


class Accounts(Fields):
    format: Literal[1]
    users: dict[_Name, User] = Field(default_factory=dict)
    tokens: dict[_Name, Token] = Field(default_factory=dict)


def read_accounts(state_dir: Path) -> Accounts:
    path = state_dir / FILE_NAME
    try:
        path.stat()
    except FileNotFoundError:
        return Accounts(format=1)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    return validate(Accounts, read_json(path), path)


@contextmanager
def editing(state_dir: Path) -> Iterator[Accounts]:
    """Change the accounts in place, one editor at a time. They are saved unless the block raises."""
    path, lock_path = state_dir / FILE_NAME, state_dir / "users.lock"
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        with os.fdopen(os.open(lock_path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)) as lock:
            give_to_folder_owner(lock_path)
            fcntl.flock(lock, fcntl.LOCK_EX)
            if path.is_symlink():
                raise InputError.at(path, "is a symbolic link; put the file itself there")
            accounts = read_accounts(state_dir)
            yield accounts
            replace_file(path, accounts.model_dump_json(indent=2) + "\n", mode=0o600)
            give_to_folder_owner(path)
    except OSError as error:
        raise InputError.at(path, f"cannot be written: {error.strerror}") from None


def differences(old: Accounts, new: Accounts) -> Iterator[str]:
    """What changed, as lines for the audit trail."""
    for name in sorted(old.users.keys() - new.users.keys()):
        yield Text("User {name} removed", name=name)
    for name, user in new.users.items():
        role = ROLE_NAMES[user.role]
        if (was := old.users.get(name)) is None:
            yield Text("User {name} added as {role}", name=name, role=role)
            continue
        if was.role != user.role:
            yield Text(
                "User {name} changed from {old} to {role}", name=name, old=ROLE_NAMES[was.role], role=role
            )
        if was.password_hash != user.password_hash:
            yield Text("Password of {name} changed", name=name)
    yield from (
        Text("Token {name} revoked", name=name) for name, t in old.tokens.items() if new.tokens.get(name) != t
    )
    yield from (
        Text("Token {name} made as {role}", name=name, role=ROLE_NAMES[t.role])
        for name, t in new.tokens.items()
        if old.tokens.get(name) != t
    )
