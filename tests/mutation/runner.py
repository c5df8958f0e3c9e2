"""A pytest plugin that runs the tests once, and then against each mutant in a fork of the same process."""

import gc
import os
import shutil
import signal
import sys
import time
from collections import Counter, defaultdict

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import install

SURVIVED = 0
_KILLED, _BROKEN = 1, 2


class Runner:
    def __init__(self, mutants, seconds, scratch, report):
        """Each mutant meets the tests that reach it, the fastest first, for `seconds` of their usual time."""
        self._mutants, self._seconds, self._scratch, self._report = mutants, seconds, scratch, report
        self._files = {str(mutant.path) for mutant in mutants}
        self._took, self._reached, self._in_fork = {}, {}, False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self._in_fork and call.excinfo is not None:
            os._exit(_KILLED)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests cannot be collected", 2)
        for item in session.items:
            self._measure(item)
        gc.freeze()
        for mutant in self._mutants:
            self._report(mutant, self._survives(mutant))
        return True

    def _measure(self, item):
        reached = defaultdict(set)

        def trace_lines(frame, event, argument):
            reached[frame.f_code.co_filename].add(frame.f_lineno)
            return trace_lines

        files, began = self._files, time.process_time()
        sys.settrace(lambda frame, *_: trace_lines if frame.f_code.co_filename in files else None)
        reports = runtestprotocol(item, log=False)
        sys.settrace(None)
        if failed := next((report for report in reports if report.failed), None):
            pytest.exit(f"{item.nodeid} fails with no mutant:\n{failed.longreprtext}", 2)
        self._took[item], self._reached[item] = time.process_time() - began, reached

    def _tests_for(self, mutant):
        """The cases of one slow test take turns with other tests, so that they do not use up the time."""
        file, cases, ranked = str(mutant.path), Counter(), []
        for item in sorted(self._took, key=self._took.get):
            if not mutant.lines or not self._reached[item][file].isdisjoint(mutant.lines):
                cases[item.function] += self._took[item]
                ranked.append((cases[item.function], item))
        seconds = 0.0
        for _, item in sorted(ranked, key=lambda pair: pair[0]):
            if seconds > self._seconds:
                return
            seconds += self._took[item]
            yield item

    def _survives(self, mutant):
        tests = list(self._tests_for(mutant))
        for left in self._scratch.iterdir():
            left.unlink() if left.is_symlink() else shutil.rmtree(left)
        if (child := os.fork()) == 0:
            self._try(mutant, tests)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status not in (SURVIVED, _KILLED, -signal.SIGVTALRM):
            pytest.exit(f"{mutant.name} could not be tried", 2)
        return status == SURVIVED

    def _try(self, mutant, tests):
        try:
            self._in_fork = True
            install(mutant)
            for item in tests:
                signal.setitimer(
                    signal.ITIMER_VIRTUAL, 1 + 5 * self._took[item]
                )  # A test that hangs has failed.
                runtestprotocol(item, log=False)
            os._exit(SURVIVED)
        finally:
            os._exit(_BROKEN)
