"""Which language a user has chosen, and which one a browser asks for."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

import structlog

from edge.files.document import read_json, replace_file
from edge.files.problems import InputError
from edge.files.schema import Fields, validate
from edge.hmi.language.catalogue import ENGLISH_TAG, TAGS

_WISH = re.compile(r"\s*([a-z]{1,8})(-[a-z0-9-]+)?\s*(?:;\s*q=([01](?:\.[0-9]{0,3})?))?\s*")

log = structlog.get_logger()


def browsers_language(accept_language: str) -> str:
    """The best of `TAGS` for that header. Another region's form of a language is better than English."""
    wishes = filter(None, map(_WISH.fullmatch, accept_language.lower().split(",")[:50]))
    for wish in sorted(wishes, key=lambda wish: -float(wish[3] or 1)):
        exact = [tag for tag in TAGS if tag.lower() == wish[1] + (wish[2] or "")]
        fitting = exact or [tag for tag in TAGS if tag.partition("-")[0] == wish[1]]
        if fitting and float(wish[3] or 1):
            return fitting[0]
    return ENGLISH_TAG


class _LanguagesFile(Fields):
    format: Literal[1]
    languages: dict[str, str]
    """By user."""


class LanguageChoices:
    """Kept in `languages.json`. If it cannot be read it is left alone, and choices last one run."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "languages.json"
        self._tags: dict[str, str] = {}
        self._may_save = True
        try:
            if self._path.exists():
                self._tags = validate(_LanguagesFile, read_json(self._path), self._path).languages
        except (OSError, InputError) as error:
            self._may_save = False
            log.warning("languages unreadable", cause=str(error))

    def of(self, user: str) -> str | None:
        return tag if (tag := self._tags.get(user)) in TAGS else None

    def choose(self, user: str, tag: str) -> None:
        self._tags[user] = tag
        try:
            if self._may_save:
                replace_file(self._path, _LanguagesFile(format=1, languages=self._tags).model_dump_json())
        except (OSError, InputError) as error:
            log.warning("languages not saved", cause=str(error))
