"""I4: nothing journalled is lost, and every finished step's outcome is journalled."""

from collections import defaultdict
from contextlib import suppress

from edge.control.records.steps import Phase
from edge.journal.database import JournalError
from simulators.ledger import TRIPPER
from tests.campaign.audit.verdict import Excuse
from tests.campaign.plants import plc_name

_PART_OF = {
    "StartedId": "ids",
    "DoneId": "ids",
    "Result": "result",
    "Masses": "masses",
    "DosedKg": "masses",
    "DeliveredKg": "masses",
}


class Outcomes:
    def __init__(self, evidence):
        self.evidence, self.shift, self.plc = evidence, evidence.shift, evidence.plc
        self.promised = []
        """Offers whose acknowledgement the controller confirmed."""
        self.read_again = set()
        """Steps that were on offer or under way in a backup that has been restored."""
        self._unknowable = defaultdict(dict)
        """By offer id, the parts of its outcome that cannot be known, and why."""

    def misreported(self, offer_id):
        return next(iter(self._unknowable[offer_id].values()), None)

    def on_read(self, wrong):
        for name in wrong:
            block, *channel, member = name.split(".")
            if block == "Plant" and (part := _PART_OF.get(member.partition("[")[0])):
                for offer_id, step in self.evidence.unsettled().items():
                    if [self.plc.channels[step.channel - 1]] == channel:
                        self._unknowable[offer_id][part] = Excuse.REPORT
                        if member == "DoneId":  # It may call a step done while the old report still stands.
                            self._unknowable[offer_id] |= dict.fromkeys(("result", "masses"), Excuse.REPORT)

    def plc_resets(self, parts):
        for offer_id in self.evidence.unsettled():
            self._unknowable[offer_id] |= {_PART_OF[p]: Excuse.RESET for p in parts if p in _PART_OF}

    def ran_again(self, offer_id):
        self._unknowable[offer_id] |= dict.fromkeys(_PART_OF.values(), Excuse.OLD_RELEASE)

    def journal_is_lost(self):
        for offer_id in self.evidence.unsettled():
            self._unknowable[offer_id]["ids"] = Excuse.JOURNAL_LOST

    def at_the_end(self):
        evidence = self.evidence
        for offer_id in self.promised:
            kept = any(step.ack for step in evidence.journalled(offer_id))
            evidence.require(kept, "I4", f"the acknowledgement of {offer_id} is lost")
        logged = set()
        for history in evidence.journals:
            with suppress(JournalError):
                logged |= {e.offer for _, e in history.latest_events(100_000) if e.kind == "unknown_step"}
        for ran in self.plc.ledger:
            self._check(ran, ran.offer_id in logged)

    def _check(self, ran, logged):
        require, unknowable = self.evidence.require, self._unknowable[ran.offer_id]
        records = self.evidence.journalled(ran.offer_id, oldest_first=True)
        done = [record.outcome for record in records if record.phase is Phase.DONE]
        require(done or logged, "I4", f"no outcome of {ran} is journalled", unknowable.get("ids"))
        if ran.offer_id in self.read_again and len(done) > 1:
            # The restored journal read the report later. The lost one, which read it in time, is judged.
            require(done[0] == done[-1], "I4", "", Excuse.JOURNAL_LOST)
            done = done[:1]
        for outcome in done:
            text, kg = f"{outcome} is journalled for {ran}", {plc_name(s): m for s, m in outcome.kg.items()}
            require(outcome.result == ran.result, "I4", text, unknowable.get("result"))
            right = all(self._agrees(kg.get(s, 0), 1000 * ran.tonnes.get(s, 0)) for s in {*kg, *ran.tonnes})
            require(right or (not kg and self._is_in_the_deadband(ran)), "I4", text, unknowable.get("masses"))

    def _is_in_the_deadband(self, ran):
        """The manual says that so small a fill counts as none."""
        most_kg = (self.shift.settings.totaliser_deadband_kg + 0.5) * (1 + self.shift.weigher_error)
        return ran.channel == TRIPPER and 1000 * sum(ran.tonnes.values()) <= most_kg

    def _agrees(self, kg, true_kg):
        if not true_kg:
            return kg in (0, *self.plc.instrument_faults.idle_kg.values())
        return abs(kg - true_kg) <= 0.501 + true_kg * self.shift.weigher_error
