"""One seeded shift: eight hours of faults, then calm until every order is settled."""

import math
import shutil
from dataclasses import replace
from functools import partial
from random import Random

from edge.control.commands import actions
from edge.journal.database import FILE_NAME, JournalError
from edge.journal.history import History
from edge.plant.label import plc_label
from edge.plant.plan import Method
from tests.campaign.audit import Audit, require
from tests.campaign.bench import Bench
from tests.campaign.faulty import Crash, FaultyJournal, FaultySolver, FaultyWire, Traps
from tests.campaign.operator import Operator
from tests.campaign.plants import small_plant

SHIFT_SCANS = 240
CALM_SCANS = 1500
FAULTS = (10, 26)

TRAPS = {
    "crash between journal and write": (10, 4),
    "write lost": (6, 1),
    "write partial": (1, 1),
    "write late": (3, 3),
    "write landed, answer lost": (6, 1),
    "journal write fails": (4, 1),
    "planner dies": (2, 1),
    "planner hangs": (2, 0.3),
    "offer rejected": (1, 0.5),
    "acknowledgement late": (1, 1),
    "acknowledgement doubled": (1, 1),
    "acknowledgement from both HMIs": (1, 1),
}
"""Within how many chances each springs, and how often it is drawn."""


class Shift(Bench):
    def __init__(self, seed, folder):
        self.chance = chance = Random(f"shift {seed}")
        scenario = small_plant(seed, lines=chance.choice([1, 1, 2]), orders=10, top_up=chance.random() < 0.3)
        method = Method(chance.choice(["aspt", "aspt", "search"]), seconds=5.0, seed=seed, iterations=3)
        mode = chance.choice(["each", "each", "shift"])
        super().__init__(scenario, folder / "state", seed=seed, method=method, mode=mode, ack_expiry_min=0.4)
        self.traps, self.audit = Traps(chance), Audit(self)
        self.wire, self.solver = FaultyWire(self, self.traps, self.audit), FaultySolver(self.traps)
        self.person = Operator(self, self.audit, self.traps)
        self.scans, self.back_at, self.repairs, self.backup = 0, 0, [], None
        # With both the journal and the PLC's memory gone, nothing could tell what was made.
        amnesia = self.cold_restart if chance.random() < 0.6 else self.lose_state
        self.faults = {
            **{name: (partial(self.traps.arm, name, n), often) for name, (n, often) in TRAPS.items()},
            **{
                fault.__doc__: (partial(self._counted, fault), often)
                for fault, often in [
                    (self.kill, 1), (self.cut_link, 1), (self.tear, 1.5), (self.stop_cpu, 1),
                    (self.warm_restart, 0.7), (amnesia, 0.7),
                    (self.spoil_silo, 2), (self.spoil_handshake, 0.7),
                    (self.reassay, 1), (self.jam, 0.7), (self.underdose, 0.7), (self.stick_tripper, 0.5),
                    (self.drop_remote, 1), (self.not_ready, 0.7), (self.unavailable, 0.7),
                    (self.change_orders, 1.5), (self.jump_clock, 1),
                ]
            },
        }  # fmt: skip

    def new_journal(self):
        return FaultyJournal(self.folder, self.traps)

    def pass_time(self, share=1.0):
        super().pass_time(share)
        self.audit.on_scan()

    def run(self):
        """Raises Violation. Returns how many faults of each kind took effect."""
        chance, faults = self.chance, list(self.faults.values())
        drawn = chance.choices(
            [f for f, _ in faults], [often for _, often in faults], k=chance.randint(*FAULTS)
        )
        due = sorted(((chance.randrange(SHIFT_SCANS), fault) for fault in drawn), key=lambda pair: pair[0])
        backup_at = chance.randrange(SHIFT_SCANS)
        try:
            while self.scans < SHIFT_SCANS:
                while due and due[0][0] <= self.scans:
                    due.pop(0)[1]()
                if self.scans == backup_at and self.lose_state.__doc__ in self.faults:
                    self._back_up()
                self._step()
            self.traps.armed.clear()
            while self.scans < SHIFT_SCANS + CALM_SCANS and not self._settled():
                self._step()
            require(self._settled(), "I5", f"production has not resumed: {self.scanner and self.view}")
            self.audit.at_the_end()
        finally:
            self.stop()
        return self.traps.sprung

    def _settled(self):
        if self.scanner is None or self.repairs or self.wire.late or self.scanner.latest[1].journal_fault:
            return False
        book = self.book
        return not (book.entries or book.steps or any(step.result is None for step in self.plc.ledger))

    def _step(self):
        self.scans += 1
        for repair in [repair for repair in self.repairs if repair[0] <= self.scans]:
            self.repairs.remove(repair)
            repair[1]()
        self.wire.deliver()
        self.pass_time()
        self.person.act()
        sent, on_replies = self.person.commands()
        if self.scanner is None and self.scans >= self.back_at:
            self.start()
        if self.scanner is not None:
            try:
                on_replies(self.control(sent))
            except Crash:
                self.kill()

    def _counted(self, fault):
        if fault() is not False:
            self.traps.sprung[fault.__doc__] += 1

    def _for_a_while(self, repair):
        self.repairs.append((self.scans + self.chance.choice([1, 2, 4, 8, 16, 30]), repair))

    def _silo(self):
        """Mostly one that a step is about to use."""
        names = [silo.name for silo in self.audit.plant.silos]
        busy = [name for step in self.book.steps.values() for name in step.stock] if self.scanner else []
        return names.index(self.chance.choice(busy * 3 + names)) + 1

    def _back_up(self):
        try:
            self.history.back_up(backup := self.folder.parent / "backup")
        except JournalError:
            return
        self.backup = backup

    def kill(self):
        """crash between scans"""
        self.stop()
        self.solver.restart()
        self.back_at = self.scans + self.chance.choice([1, 1, 2, 5, 15, 30])

    def cut_link(self):
        """link down"""
        self.wire.up = False
        self._for_a_while(partial(setattr, self.wire, "up", True))

    def tear(self):
        """torn reads"""
        self.wire.tearing = True
        self.repairs.append((self.scans + 30, partial(setattr, self.wire, "tearing", False)))

    def stop_cpu(self):
        """PLC stopped"""
        self.plc.stopped = True
        self._for_a_while(partial(setattr, self.plc, "stopped", False))

    def warm_restart(self):
        """PLC restart, data retained"""
        self.plc.restart(retained=True)

    def cold_restart(self):
        """PLC restart, data lost"""
        self.audit.excused_outcomes |= self.audit.unsettled()
        self.plc.restart(retained=False)

    def lose_state(self):
        """state folder wiped, or an old backup restored"""
        if not self.history.path.exists():
            return False
        self.kill()
        self.audit.excused_outcomes |= self.audit.unsettled()
        self.audit.withheld.clear()
        kept = self.folder.rename(self.folder.parent / f"lost-{len(self.audit.journals)}")
        self.audit.journals.append(History(kept))
        if self.backup and self.chance.random() < 0.5:
            self.folder.mkdir()
            shutil.copy(self.backup, self.folder / FILE_NAME)
        return True

    def spoil_silo(self):
        """silo value bad, uncertain, NaN or out of range"""
        member, plausible, absurd = self.chance.choice(
            [("Tonnes", 70.0, 9999.0), ("Tonnes", 5.0, -50.0), ("Grade[1]", 62.0, 250.0), ("Material", 1, 77)]
        )
        ways = [(plausible, "bad"), (plausible, "uncertain"), (None, "uncertain"), (absurd, "good")]
        ways += [(math.nan, "good"), (math.inf, "good")] if member != "Material" else []
        name = f"Plant.Silo[{self._silo()}].{member}"
        self.plc.force(name, *self.chance.choice(ways))
        self._for_a_while(partial(self.plc.unforce, name))

    def spoil_handshake(self):
        """handshake value bad"""
        channel, member = (
            self.chance.choice(self.plc.channels),
            self.chance.choice(["StartedId", "DoneId", "Result"]),
        )
        name = f"Plant.{channel}.{member}"
        self.plc.force(name, self.chance.choice([0, self.plc.value(f"Edge.{channel}.ReleaseId")]), "bad")
        self._for_a_while(partial(self.plc.unforce, name))

    def reassay(self):
        """new assay of a silo"""
        contents = self.plc._equipment.silos[self._silo() - 1]
        contents.grades = {**contents.grades, "Fe": contents.grades["Fe"] + self.chance.uniform(-8, 8)}
        contents.assay = contents.grades
        # No controller can know of an assay that comes after the release.
        released = self.audit.released
        self.audit.excused_grades |= {
            n for n in self.audit.unsettled() if contents.silo.name in released[n].stock
        }
        if self.plc.stopped:
            self.plc.stopped = False

    def _mishap(self, members, member):
        members.add(member)
        self._for_a_while(partial(members.discard, member))

    def jam(self):
        """feeder jams"""
        self._mishap(self.chance.choice([self.plc.faults.jammed, self.plc.faults.bridged]), self._silo())

    def underdose(self):
        """feeder underdoses"""
        silo = self._silo()
        self.plc.faults.underdosing[silo] = self.chance.uniform(0.5, 0.99)
        self.repairs.append((self.scans + 30, partial(self.plc.faults.underdosing.pop, silo, None)))

    def stick_tripper(self):
        """tripper never arrives"""
        self.plc.faults.tripper_stuck = True
        self.repairs.append((self.scans + 40, partial(setattr, self.plc.faults, "tripper_stuck", False)))

    def drop_remote(self):
        """Remote dropped"""
        self.plc.faults.local = True
        self._for_a_while(partial(setattr, self.plc.faults, "local", False))

    def not_ready(self):
        """line or tripper not ready"""
        self._mishap(self.plc.faults.not_ready, self.chance.choice(self.plc.channels))

    def unavailable(self):
        """silo not available"""
        self._mishap(self.plc.faults.unavailable, self._silo())

    def change_orders(self):
        """order changed, held, cancelled or added in flight"""
        if self.scanner is None or not self.book.entries:
            return False
        offered = [step.order_id for step in self.book.steps.values() if step.order_id]
        entry = self.book.entries[self.chance.choice(offered * 5 + list(self.book.entries))]
        order = entry.order
        withhold = partial(self.audit.withheld.add, plc_label(order.id))
        rush = replace(order, id=f"Срочный заказ {self.scans}", due_min=order.due_min - 600)
        self.person.send(
            *self.chance.choice(
                [
                    (
                        actions.ChangeOrder(
                            replace(order, tonnes=round(order.tonnes * 0.8, 2)), entry.revision
                        ),
                    ),
                    (actions.HoldOrder(order.id, "wait"), withhold),
                    (actions.CancelOrder(order.id, "not needed"), withhold),
                    (actions.AddOrders((*self.orders[:2], rush), "upload", keep_known=True),),
                ]
            )
        )
        return True

    def jump_clock(self):
        """clock jumps"""
        seconds = self.chance.choice([-86400 * 400, -3600, -30, 30, 3600, 86400 * 3])
        if self.chance.random() < 0.5:
            self.host.wall_s += seconds
        else:
            self.plc.clock_offset_s += seconds
            # An order that is not released by the PLC's clock rightly waits until that clock is put right.
            self._for_a_while(partial(setattr, self.plc, "clock_offset_s", 0.0))
