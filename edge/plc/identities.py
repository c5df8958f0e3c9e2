"""`nodes.json` in the state folder: what each address led to when it was commissioned."""

from __future__ import annotations

import json
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from edge.files.document import read_json, replace_file
from edge.files.problems import InputError
from edge.files.schema import Fields, validate
from edge.plant.text import Text

FILE_NAME = "nodes.json"
ACCEPT = "`furnace-edge check SITE --accept`"
_CHANGING = threading.Lock()


class Identity(Fields):
    address: str
    """As the tag map gave it."""
    path: str = ""
    """An OPC UA variable's browse path."""
    sizes: list[int] | None = None
    """The lengths of the arrays that it is an element of, or an S7 block's bytes."""


class _File(Fields):
    format: Literal[1]
    identities: dict[str, Identity]


class IdentityStore:
    """The file is read at every connect, so a running controller takes up an accepted change."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / FILE_NAME
        self.unsaved = ""
        """Why the file could not be written."""
        self._held: dict[str, Identity] = {}

    def load(self) -> dict[str, Identity]:
        """Raises InputError for a file that is damaged or of a later release."""
        try:
            self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return dict(self._held)
        except OSError as error:
            raise InputError.at(
                self.path, Text("cannot be read: {strerror}", strerror=error.strerror)
            ) from None
        # What is held in memory is only what the file lacked.
        return self._held | validate(_File, read_json(self.path), self.path).identities

    def save(self, found: Mapping[str, Identity]) -> None:
        """If the file cannot be written, they are held in memory and `unsaved` says why."""
        with _CHANGING:
            known = self.load()
            if not self.unsaved and known | dict(found) == known:
                return
            listed = {
                key: one.model_dump(exclude_defaults=True) for key, one in (known | dict(found)).items()
            }
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(self.path, json.dumps({"format": 1, "identities": listed}, indent=1) + "\n")
            except (OSError, InputError) as error:
                self._held, self.unsaved = self._held | dict(found), str(error)
            else:
                self._held, self.unsaved = {}, ""
