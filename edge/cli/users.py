"""`furnace-edge users`: who may use the HMI and the API."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from getpass import getpass
from pathlib import Path
from typing import Annotated

import typer

from edge.files.problems import InputError, nearest
from edge.files.schema import shown
from edge.files.site.site_file import load_site
from edge.hmi.access import passwords
from edge.hmi.access.accounts import (
    Role,
    Token,
    User,
    check_name,
    digest,
    editing,
    find,
    folded,
    new_secret,
    read_accounts,
)

app = typer.Typer()
users = typer.Typer(no_args_is_help=True, help="Manage the HMI's users and tokens. No restart is needed.")
app.add_typer(users, name="users")

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
RoleOption = Annotated[Role, typer.Option(help="A viewer may only look.")]


@users.command("add")
def add_user(site: SiteFile, name: Name, role: RoleOption) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    state_dir = load_site(site).state_dir
    _check_new("user", name, read_accounts(state_dir).users)
    user = User(role=role, password_hash=_new_password(name))
    with editing(state_dir) as accounts:
        _check_new("user", name, accounts.users)
        accounts.users[name] = user
    print(f"Added {name} as {role}.")


@users.command("remove")
def remove_user(site: SiteFile, name: Name) -> None:
    """Remove a user, and end their logins."""
    with editing(load_site(site).state_dir) as accounts:
        name = _known("user", name, accounts.users)
        del accounts.users[name]
    print(f"Removed {name}.")


@users.command("list")
def list_accounts(site: SiteFile) -> None:
    """List users and tokens with their roles."""
    accounts = read_accounts(load_site(site).state_dir)
    rows = [("user", user.role, name) for name, user in sorted(accounts.users.items())]
    rows += [("token", token.role, name) for name, token in sorted(accounts.tokens.items())]
    for kind, role, name in rows:
        print(f"{kind:<6} {role:<9} {name}")
    if not rows:
        print("There is no user yet. Add one with `furnace-edge users add`.", file=sys.stderr)


@users.command("password")
def change_password(site: SiteFile, name: Name) -> None:
    """Give a user a new password, and end their logins."""
    state_dir = load_site(site).state_dir
    password_hash = _new_password(_known("user", name, read_accounts(state_dir).users))
    with editing(state_dir) as accounts:
        name = _known("user", name, accounts.users)
        accounts.users[name] = User(role=accounts.users[name].role, password_hash=password_hash)
    print(f"Changed the password of {name}.")


@users.command("role")
def change_role(site: SiteFile, name: Name, role: Annotated[Role, typer.Argument()]) -> None:
    """Change a user's role."""
    with editing(load_site(site).state_dir) as accounts:
        name = _known("user", name, accounts.users)
        accounts.users[name] = User(role=role, password_hash=accounts.users[name].password_hash)
    print(f"The role of {name} is now {role}.")


@users.command("token")
def make_token(site: SiteFile, name: Name, role: RoleOption) -> None:
    """Make a token for a program, and print it. It cannot be shown again."""
    secret = f"fe_{new_secret()}"
    with editing(load_site(site).state_dir) as accounts:
        _check_new("token", name, accounts.tokens)
        accounts.tokens[name] = Token(role=role, sha256=digest(secret))
    print(secret)


@users.command("revoke")
def revoke_token(site: SiteFile, name: Name) -> None:
    """Revoke a token."""
    with editing(load_site(site).state_dir) as accounts:
        name = _known("token", name, accounts.tokens)
        del accounts.tokens[name]
    print(f"Revoked {name}.")


def _check_new(kind: str, name: str, known: Mapping[str, object]) -> None:
    try:
        check_name(name)
    except ValueError as error:
        raise InputError.at("NAME", str(error)) from None
    if taken := find(name, known):
        raise InputError.at("NAME", f"there is a {kind} {shown(taken)} already")


def _known(kind: str, name: str, known: Mapping[str, object]) -> str:
    if (found := find(name, known)) is None:
        raise InputError.at("NAME", f"there is no {kind} {shown(name)}; {nearest(name, known)}".rstrip("; "))
    return found


def _new_password(name: str) -> str:
    """Ask for a new password, check it, and return its hash."""
    try:
        if sys.stdin.isatty():
            password = getpass(f"Password for {name}: ")
            if getpass("Again: ") != password:
                raise InputError.at("password", "the two entries differ; nothing was changed")
        else:
            password = sys.stdin.buffer.readline(8 * passwords.MAX_LENGTH).decode("utf-8-sig").rstrip("\r\n")
    except (UnicodeError, EOFError):
        raise InputError.at("password", "must be one line of UTF-8 text") from None
    if not passwords.MIN_LENGTH <= len(password) <= passwords.MAX_LENGTH:
        raise InputError.at(
            "password", f"must have {passwords.MIN_LENGTH} to {passwords.MAX_LENGTH} characters"
        )
    if not password.isprintable():
        raise InputError.at("password", "contains a character that cannot be typed on the login page")
    if folded(password) == folded(name):
        raise InputError.at("password", "must not be the user's name")
    return passwords.hash_password(password)
