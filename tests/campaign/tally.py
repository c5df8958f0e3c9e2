"""The counts of a range of seeds, how they are saved and added up, and the tables of docs/reliability.md."""

import json
from collections import Counter
from dataclasses import dataclass, field, fields

from tests.campaign.audit.verdict import Excuse
from tests.campaign.faults import KINDS

FORMAT = 1


@dataclass
class Tally:
    seeds: list = field(default_factory=list)
    totals: Counter = field(default_factory=Counter)
    injected: Counter = field(default_factory=Counter)
    effective: Counter = field(default_factory=Counter)
    remedies: Counter = field(default_factory=Counter)
    excused: Counter = field(default_factory=Counter)
    violations: list = field(default_factory=list)
    """Each a seed and a text."""

    def add(self, other):
        for part in fields(self):
            mine = getattr(self, part.name)
            (mine.extend if isinstance(mine, list) else mine.update)(getattr(other, part.name))

    def broken(self):
        return Counter(text.partition(":")[0] for _, text in self.violations)

    def tables(self):
        totals, seeds = self.totals, self.seeds
        rows = [kind.row for kind in KINDS.values()]
        verdict = f"{len(self.violations):,} broke an invariant: {dict(self.broken())}"
        clean = "no invariant was violated"
        return "\n\n".join(
            [
                f"**{len(seeds):,} shifts, seeds {min(seeds):,} to {max(seeds):,}: {self.effective.total():,}"
                f" faults had an effect, and {verdict if self.violations else clean}.**",
                f"The plant ran {totals['steps']:,} steps in {totals['scans']:,} scans, which took"
                f" {totals['cpu_s'] / 60:.1f} minutes of CPU. Of the shifts, {totals['instruments']:,} had"
                f" erring instruments, {totals['charges']:,} had charges of several materials, and"
                f" {totals['calendar']:,} had a calendar. {totals['gateway']:,} ran through a gateway, and"
                f" {totals['real period']:,} at the real scan period. The operator cancelled"
                f" {self.remedies['Orders cancelled']:,} of {totals['orders']:,} orders.",
                _table(
                    ("Fault", "Injected", "Had an effect"),
                    [(row, self.injected[row], self.effective[row]) for row in rows],
                ),
                _table(("The operator's remedies", "Times"), self.remedies.most_common()),
                _table(
                    ("Excused", "Times"), [(excuse.value, self.excused[excuse.name]) for excuse in Excuse]
                ),
            ]
        )


def _table(heads, rows):
    lines = [f"| {' | '.join(heads)} |", "|---|" + "--:|" * (len(heads) - 1)]
    lines += [f"| {name} | {' | '.join(f'{n:,}' for n in counts)} |" for name, *counts in rows]
    return "\n".join(lines)


def save(path, tally):
    """One line for each shift, so that a run can be stopped at any moment."""
    with path.open("a") as file:
        file.write(json.dumps({"format": FORMAT, **vars(tally)}) + "\n")


def load(paths):
    """A seed counts once. A last line that was cut short is dropped from its file."""
    total, seen = Tally(), set()
    for path in filter(lambda path: path.exists(), paths):
        text = path.read_text()
        *lines, rest = text.split("\n")
        if rest:
            path.write_text(text.removesuffix(rest))
        for record in map(json.loads, lines):
            if record.pop("format") != FORMAT:
                raise SystemExit(f"{path} was saved by another version of the campaign")
            if seen.isdisjoint(record["seeds"]):
                seen.update(record["seeds"])
                total.add(Tally(**record))
    return total
