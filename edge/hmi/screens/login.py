"""The parts of a page that show its login: the user in the header, and the notice about its end."""

from __future__ import annotations

import math
import secrets
from functools import lru_cache

from edge.hmi.access.accounts import digest
from edge.hmi.access.authenticator import Caller
from edge.hmi.context import AppContext
from edge.hmi.language.catalogue import Language
from edge.hmi.language.reader import language
from edge.hmi.screens.render_cache import RenderedScreen, with_digest
from edge.hmi.screens.templating import render
from edge.hmi.short_names import ShortNames
from edge.hmi.spelling import spellings

WARNING_MIN = 30
_NAME_ROOM = 13
_PROCESS_ID = secrets.token_hex(4)


def page_version(caller: Caller) -> str:
    """A page loads itself again when either half changes: after a restart, or for another user."""
    return f"{_PROCESS_ID}-{digest(caller.name)[:12]}"


def login_parts(context: AppContext, caller: Caller) -> RenderedScreen:
    left_min = None if caller.ends_s is None else max(1, math.ceil(caller.left_s / 60))
    ending = caller.left_s <= 60 * min(WARNING_MIN, 30 * context.site.hmi.login_hours)
    users = tuple(context.authenticator.accounts().users)
    return _rendered(caller, left_min, ending, users, language())


@lru_cache(maxsize=256)
def _rendered(
    caller: Caller, left_min: int | None, ending: bool, users: tuple[str, ...], _: Language
) -> RenderedScreen:
    written = spellings((*users, caller.name))
    label = ShortNames(list(written.values())).within(_NAME_ROOM)[written[caller.name]]
    return {
        part: with_digest(
            render(
                "login_parts.html", part=part, caller=caller, label=label, left_min=left_min, ending=ending
            )
        )
        for part in ("login", "login-notice")
    }
