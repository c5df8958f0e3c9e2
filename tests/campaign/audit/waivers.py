"""The limits that an operator has waived. They are taken from what was sent, not from the journal."""

from collections import defaultdict
from dataclasses import replace

from tests.campaign.plants import plc_name


def _masses(kg):
    return frozenset((plc_name(silo), mass) for silo, mass in kg.items())


class Waivers:
    def __init__(self):
        self._given = defaultdict(list)

    def given(self, order_id, kg, grades):
        self._given[order_id, _masses(kg)].append(grades)

    def covers(self, work):
        return (work.order.id, _masses(work.kg)) in self._given

    def widened(self, spec, work):
        """Each limit that was waived for just these masses is moved to the value that was shown."""
        spec = dict(spec)
        for grades in self._given.get((work.order.id, _masses(work.kg)), ()):
            for name in grades.keys() & spec.keys():
                limits, value = spec[name], grades[name]
                least = None if limits.min is None else min(limits.min, value)
                spec[name] = replace(
                    limits, min=least, max=None if limits.max is None else max(limits.max, value)
                )
        return spec
