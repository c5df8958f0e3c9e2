"""The alarms of one watched folder."""

from __future__ import annotations

from edge.control.alarms.alarm import Condition, Priority
from edge.plant.text import Text

MAX_ALARMS = 10
"""Further files share one alarm. A wrong setting refuses every file, and must not flood the list."""
_REMEDY = Text("Correct it, and put it in the watched folder again.")


class FolderAlarms:
    def __init__(self, kind: str, contents: str) -> None:
        """`contents` says what the files hold, such as `Orders`."""
        self._kind, self._contents = kind, contents
        self._causes: dict[str, str] = {}

    def set(self, file_name: str, cause: str | None) -> None:
        """None clears the file's alarm."""
        if cause is None:
            self._causes.pop(file_name, None)
        else:
            self._causes[file_name] = cause

    def conditions(self) -> list[Condition]:
        files = list(self._causes.items())
        if more := files[MAX_ALARMS:]:
            cause = Text("There are {count}. The last: {cause}", count=len(more), cause=more[-1][1])
            files[MAX_ALARMS:] = [(Text("further files"), cause)]
        return [
            Condition(
                f"{self._kind}:{name}",
                Priority.MEDIUM,
                Text("{contents} in {file} were not taken", contents=self._contents, file=name),
                cause,
                _REMEDY,
            )
            for name, cause in files
        ]
