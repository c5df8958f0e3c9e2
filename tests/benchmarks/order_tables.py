"""How long large tables take to read and oversized ones to refuse, and a longer fuzzing run.

python -m tests.benchmarks.order_tables [--fuzz CASES]
"""

import argparse
import random
import re
import time
from datetime import datetime, timedelta

from edge.files.problems import InputError
from tests.files.orders import test_limits as limits
from tests.files.orders.tables import CLEAN, ROWS, joined, read, saved, workbook, zipped


def tables(count):
    chance, book = random.Random(1), workbook()
    book.active.delete_rows(2, 4)
    rows = [ROWS[0]]
    for n in range(count):
        grades = [round(chance.uniform(low, low + 0.7), 3) for low in (22, 1, 0.5, 68, 5)]
        due = datetime.fromisoformat("2027-03-15") + timedelta(minutes=30 * n)
        rows.append([f"P{n}", "M0", round(chance.uniform(17, 24), 2), due, *grades, 67, 70])
        book.active.append(rows[-1])
    return {"CSV": joined(rows), "xlsx": saved(book)}


def cpu_seconds(table):
    began = time.process_time()
    try:
        verdict = f"{len(read(table)):,} orders"
    except InputError:
        verdict = "refused"
    return f"{time.process_time() - began:6.2f} s  {verdict}"


def mutant(chance):
    kind, changes = chance.randrange(3), range(chance.randint(1, 3))
    if kind == 0:
        rows = [list(row) for row in ROWS]
        for _ in changes:
            row, column = chance.choice(rows), chance.choice([3, chance.randrange(11)])
            cut = sorted(chance.randint(0, len(row[column])) for _ in range(2))
            new = "".join(chance.choices(limits.PIECES, k=chance.randrange(5)))
            row[column] = row[column][: cut[0]] + new + row[column][cut[1] :]
        return joined(rows, chance.choice(",;\t"))
    if kind == 1:
        data = bytearray(chance.choice([CLEAN.encode(), CLEAN.encode("utf-16"), limits.BOOK, limits.BOOK]))
        for _ in changes:
            at, new = chance.randrange(len(data)), chance.randbytes(chance.randrange(4))
            data[at : at + chance.choice([0, len(new), len(new), 40])] = new
        return bytes(data)
    part = chance.choice([limits.SHEET, "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"])
    pieces = re.split(r'((?<==")[^"]*|(?<=<v>)[^<]*)', limits.PARTS[part].decode())
    for _ in changes:
        pieces[chance.randrange(1, len(pieces), 2)] = chance.choice(limits.XML_VALUES)
    return zipped(limits.PARTS | {part: "".join(pieces)})


def fuzz(cases):
    slowest = 0.0
    for seed in range(cases):
        table, began = mutant(random.Random(seed)), time.process_time()
        try:
            limits.sound_or_refused(table)
        except Exception as error:
            error.add_note(f"case {seed}")
            raise
        slowest = max(slowest, time.process_time() - began)
    print(f"{cases:,} damaged files gave orders or an error; the slowest took {slowest:.2f} s")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--fuzz", type=int, default=0, metavar="CASES")
    if cases := parser.parse_args().fuzz:
        fuzz(cases)
        return
    for count in (300, 20_000):
        for kind, table in tables(count).items():
            print(f"{kind:28}{cpu_seconds(table)}")
    for name, (make, _) in limits.OVERSIZED.items():
        print(f"{name:28}{cpu_seconds(make())}")


if __name__ == "__main__":
    main()
