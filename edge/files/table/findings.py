"""A reader's findings: problems, which refuse the file, and notices of what it left out."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from edge.files.problems import Problem
from edge.files.table.sheet import Row, Sheet, letters

MAX_NOTICES = 500
_MAX_RANGES = 100


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    heading: str
    unit: str = ""

    def __str__(self) -> str:
        return f"column {letters(self.index)}" + f" ({self.heading[:60]})" * bool(self.heading)


class Findings:
    def __init__(self) -> None:
        self._problems: list[tuple[int, Problem]] = []
        self._notices: list[Problem] = []
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)

    @property
    def problem_count(self) -> int:
        return len(self._problems)

    def refuse(self, sheet: Sheet, row: Row | None, column: Column | None, cause: str) -> None:
        place = sheet.place + (f", row {row.number}" if row else "") + (f", {column}" if column else "")
        self._problems.append((row.number if row else 0, Problem(place, cause)))

    def note(self, place: str, text: str) -> None:
        self._notices.append(Problem(place, text))

    def note_column(self, sheet: Sheet, column: Column, text: str) -> None:
        self.note(f"{sheet.place}, {column}", text)

    def note_row(self, sheet: Sheet, row: Row, text: str) -> None:
        """Rows with the same text share one notice."""
        self._rows[sheet.place, text].append(row.number)

    def problems(self) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys(problem for _, problem in sorted(self._problems, key=lambda p: p[0])))

    def notices(self) -> tuple[Problem, ...]:
        rows = sorted(self._rows.items(), key=lambda item: min(item[1]))
        found = [*self._notices, *(Problem(f"{place}, {_ranges(at)}", text) for (place, text), at in rows)]
        found = list(dict.fromkeys(found))
        if len(found) > MAX_NOTICES:
            more = f"{len(found) - MAX_NOTICES:,} more parts were not used, from here on"
            found[MAX_NOTICES:] = [Problem(found[MAX_NOTICES].place, more)]
        return tuple(found)


def _ranges(numbers: list[int]) -> str:
    """Such as `rows 2, 6 to 9`."""
    unique = sorted(set(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(unique), lambda pair: pair[1] - pair[0])]
    listed = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs[:_MAX_RANGES])
    more = sum(map(len, runs[_MAX_RANGES:]))
    return f"row{'s' * (len(unique) > 1)} {listed}" + f" and {more:,} more" * bool(more)
