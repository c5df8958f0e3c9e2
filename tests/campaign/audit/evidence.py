"""What the parts of the audit share: the journals, and what the wire has shown and carried."""

import sqlite3
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from math import inf

from edge.control.records.steps import BlendWork, Phase
from edge.journal.database import JournalError, journal_errors
from edge.journal.history import History
from edge.plant.label import plc_label
from tests.campaign.audit.verdict import require
from tests.campaign.audit.waivers import Waivers
from tests.campaign.plants import plc_name

GRADE_SLACK = 0.002
SHARE_SLACK_T = 0.02
"""The plant rules allow 10 kg on a material's share, and as much on the whole batch."""
MOISTURE_SLACK = 0.1
"""No signal gives the moisture, so it is only guessed after a fill by hand or one with an unknown outcome."""


def window(limits):
    two_sided = limits.min is not None and limits.max is not None
    return limits.max - limits.min if two_sided else (limits.min or limits.max) / 10


def within(grades, spec, slack):
    return all(
        (s.min is None or grades[p] >= s.min - slack) and (s.max is None or grades[p] <= s.max + slack)
        for p, s in spec.items()
    )


def within_shares(tonnes, order, slack=0.0):
    """`tonnes` are by material. `slack` is a share of each limit."""
    percent_t = tonnes.total() / 100
    return all(
        share.min * percent_t * (1 - slack) - SHARE_SLACK_T
        <= tonnes[material]
        <= share.max * percent_t * (1 + slack) + SHARE_SLACK_T
        for material, share in order.shares.items()
    )


class OpenHistory(History):
    """It keeps its connection, as the audit reads at every write."""

    _connection = None

    @contextmanager
    def _reading(self):
        with journal_errors(self.path):
            self._connection = self._connection or sqlite3.connect(f"file:{self.path}?mode=ro", uri=True)
            yield self._connection

    def close(self):
        if self._connection is not None:
            self._connection.close()
        self._connection = None


class Evidence:
    def __init__(self, shift):
        self.shift, self.plc, self.plant = shift, shift.plc, shift.plc.scenario.plant
        self.silos = [silo.name for silo in self.plant.silos]
        self.journals = [OpenHistory(shift.folder)]
        """The present one, and those that were lost."""
        self.released = {}
        """By offer id, the step as it was journalled at its release."""
        self.wrong_at_s = defaultdict(lambda: -inf)
        """By signal, when it last showed a lasting wrong value."""
        self.excused, self.waivers = Counter(), Waivers()
        self._done = set()

    def require(self, holds, invariant, text, excuse=None):
        if not holds and excuse:
            self.excused[excuse.name] += 1
        else:
            require(holds, invariant, text)

    @property
    def grade_slack(self):
        """A controller may know better than an assay that errs."""
        instruments, moist = self.plant.instruments, any(m.moisture_pct for m in self.plant.materials)
        assay_slack = 5 * max(instruments.assay_sd.values()) if instruments else 0.0
        return GRADE_SLACK + assay_slack + MOISTURE_SLACK * moist

    def with_ratios(self, grades):
        def total(factors):
            return sum(factor * grades[name] for name, factor in factors.items())

        return {
            **grades,
            **{ratio.name: total(ratio.over) / total(ratio.under) for ratio in self.plant.ratios},
        }

    def wrong_since(self, since_s, *prefixes):
        return any(at_s >= since_s and name.startswith(prefixes) for name, at_s in self.wrong_at_s.items())

    def signals_of(self, silo):
        return f"Plant.Silo[{self.silos.index(plc_name(silo)) + 1}]."

    def as_run(self, work):
        """Work as the PLC's ledger would have it, by the PLC's own numbering."""
        if isinstance(work, BlendWork):
            kg = {plc_name(silo): mass for silo, mass in work.kg.items()}
            return plc_label(work.order.id), tuple(kg.get(silo, 0) for silo in self.silos)
        materials = [material.name for material in self.plant.materials]
        return "", (self.silos.index(plc_name(work.silo)) + 1, materials.index(work.material) + 1, work.kg)

    def journalled(self, offer_id, *, oldest_first=False):
        for history in [*self.journals[1:], self.journals[0]] if oldest_first else self.journals:
            with suppress(JournalError):
                if step := history.step(offer_id):
                    yield step

    def unsettled(self):
        """Released steps whose outcome the PLC alone may know at this moment."""
        over = (Phase.DONE, Phase.WITHDRAWN)
        ran = {step.offer_id for step in self.plc.ledger}
        for n in self.released.keys() - self._done:
            if any(r.phase is Phase.DONE or (r.phase in over and n not in ran) for r in self.journalled(n)):
                self._done.add(n)
        return {n: step for n, step in self.released.items() if n not in self._done}

    def close(self):
        for history in self.journals:
            history.close()
