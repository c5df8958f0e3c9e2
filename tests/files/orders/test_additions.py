"""Additions to a clean table give the same orders with a notice of each, or a refusal."""

import random
import re
from collections import Counter

from edge.files.problems import InputError
from edge.files.table.sheet import letters
from tests.files.orders.tables import ORDERS, ROWS, book_of, joined, reading, saved
from tests.files.orders.test_unused import CAPTIONS, EXTRA, MATTERS, REMARKS, line

PLAIN = [
    "Week 11",
    "Planning office, second floor",
    "Seite 1 von 2",
    "Programação do forno 2",
    "Thank you all",
]
OTHER_ROWS = [
    ["Total", "", "75"],
    ["*", "", "75"],
    ["-----"],
    [""] * 9 + ["67", "70"],
    ["Printed by:", "ana"],
    ROWS[0],
]


def noise(chance):
    return " ".join(
        "".join(chance.choices("abeiklmnorstuäç19.", k=chance.randint(1, 7)))
        for _ in range(chance.randint(1, 4))
    )


def with_additions(chance):
    """The file, a pattern for the notice of each addition, and whether one of them bears on what is made."""
    rows, added, matters = [list(row) for row in ROWS], [], False
    for _ in range(chance.randrange(3)):
        row = chance.choice(
            [
                [noise(chance)],
                [chance.choice(PLAIN)],
                chance.choice(OTHER_ROWS),
                [noise(chance), noise(chance)],
            ]
        )
        if chance.random() < 0.1:
            row, matters = [chance.choice(CAPTIONS)], True
        added.append(line(*row))
        rows.insert(chance.randint(row is ROWS[0], len(rows)), added[-1])
    columns = []
    for _ in range(chance.randrange(3)):
        heading, *cells = chance.choice([chance.choice(REMARKS), [noise(chance) for _ in range(3)]])
        if chance.random() < 0.1:
            (heading, *cells), matters = chance.choice(MATTERS), True
        at, cells = chance.randint(0, len(rows[0])), iter([*cells, *[cells[-1]] * 4])
        columns = [index + (index >= at) for index in columns] + [at]
        for row in rows:
            row.insert(
                at,
                heading if "tonnes" in row else "" if any(row is other for other in added) else next(cells),
            )
    places = [f"column {letters(index)} " for index in columns]
    first_header = next(row for row in rows if "tonnes" in row)
    numbers = [
        n
        for n, row in enumerate(rows, 1)
        if any(row is o for o in added) or "tonnes" in row
        if row is not first_header
    ]
    if chance.random() < 0.5:
        return joined(rows, chance.choice(",;\t")).encode(), places, numbers, matters
    sheets = {
        f"More{n}": chance.choice([[[noise(chance)]], [["M0", "12"]], [ROWS[0]], [EXTRA]])
        for n in range(chance.randrange(3))
    }
    book = book_of(Orders=rows, **sheets)
    book.move_sheet("Orders", chance.randint(0, len(sheets)))
    return (
        saved(book),
        places + [f'sheet "{title}"' for title in sheets],
        numbers,
        matters or [EXTRA] in sheets.values(),
    )


def noticed_rows(places):
    for listed in re.findall(r"rows? ([0-9, to]+)$", places, re.MULTILINE):
        for first, last in re.findall(r"([0-9]+)(?: to ([0-9]+))?", listed):
            yield from range(int(first), int(last or first) + 1)


def verdict(seed):
    data, places, numbers, matters = with_additions(random.Random(seed))
    try:
        result = reading(data)
    except InputError:
        return "refused"
    noticed = "\n".join(notice.place for notice in result.notices)
    assert result.orders == ORDERS and not matters, seed
    assert all(place in noticed for place in places) and set(numbers) <= set(noticed_rows(noticed)), seed
    return "read"


def test_additions_give_a_notice_or_a_refusal():
    verdicts = Counter(map(verdict, range(200)))
    assert verdicts["read"] > 70 and verdicts["refused"] > 30
