"""A reader's findings: problems, which refuse the file, and notices of what it left out."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from edge.files.problems import Problem
from edge.files.table.sheet import Row, Sheet, letters
from edge.plant.text import Text, joined, plural

MAX_NOTICES = 500
_MAX_RANGES = 100


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    heading: str
    unit: str = ""

    def __str__(self) -> str:
        place = Text("column {letters}", letters=letters(self.index))
        return Text("{place} ({heading})", place=place, heading=self.heading[:60]) if self.heading else place


class Findings:
    def __init__(self) -> None:
        self._problems: list[tuple[int, Problem]] = []
        self._notices: list[Problem] = []
        self._rows: dict[tuple[str, str], list[int]] = defaultdict(list)

    @property
    def problem_count(self) -> int:
        return len(self._problems)

    def refuse(self, sheet: Sheet, row: Row | None, column: Column | None, cause: str) -> None:
        within = [Text("row {number}", number=row.number) if row else "", str(column or "")]
        place = joined(", ", [sheet.place, *filter(None, within)])
        self._problems.append((row.number if row else 0, Problem(place, cause)))

    def note(self, place: str, text: str) -> None:
        self._notices.append(Problem(place, text))

    def note_column(self, sheet: Sheet, column: Column, text: str) -> None:
        self.note(Text("{place}, {column}", place=sheet.place, column=column), text)

    def note_row(self, sheet: Sheet, row: Row, text: str) -> None:
        """Rows with the same text share one notice."""
        self._rows[sheet.place, text].append(row.number)

    def problems(self) -> tuple[Problem, ...]:
        return tuple(dict.fromkeys(problem for _, problem in sorted(self._problems, key=lambda p: p[0])))

    def notices(self) -> tuple[Problem, ...]:
        rows = sorted(self._rows.items(), key=lambda item: min(item[1]))
        found = [
            *self._notices,
            *(
                Problem(Text("{place}, {ranges}", place=place, ranges=_ranges(at)), text)
                for (place, text), at in rows
            ),
        ]
        found = list(dict.fromkeys(found))
        if len(found) > MAX_NOTICES:
            more = Text("{count:,} more parts were not used, from here on", count=len(found) - MAX_NOTICES)
            found[MAX_NOTICES:] = [Problem(found[MAX_NOTICES].place, more)]
        return tuple(found)


def _ranges(numbers: list[int]) -> str:
    """Such as `rows 2, 6 to 9`."""
    unique = sorted(set(numbers))
    runs = [[n for _, n in run] for _, run in groupby(enumerate(unique), lambda pair: pair[1] - pair[0])]
    spans = (
        Text("{first} to {last}", first=run[0], last=run[-1]) if run[1:] else str(run[0])
        for run in runs[:_MAX_RANGES]
    )
    rows = plural("row {rows}", "rows {rows}", n=len(unique), rows=joined(", ", spans))
    return with_more(rows, sum(map(len, runs[_MAX_RANGES:])))


def with_more(first: str, count: int) -> str:
    """`count` is how many others were left out of the list."""
    return Text("{first} and {count:,} more", first=first, count=count) if count > 0 else first
