"""The mutation run must tell a mutant that a test notices from one that none does."""

import subprocess
import sys

import pytest

from tests.mutation.mutants import ROOT


@pytest.mark.slow
def test_a_mutant_is_killed_only_by_a_test_that_notices_it():
    mutants = r"^stability.module: 2 => 4$|^table.module: {Trigger.STARTED|^payload.check: 1 => 2$"
    tests = ["tests/control/inputs/test_stability.py", "tests/control/handshake/test_table.py"]
    command = [sys.executable, "-m", "tests.mutation", "--match", mutants, *tests]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert run.stdout.split("\n")[0] == "survived: payload.check: 1 => 2"
    assert "4 mutants: 3 killed, 0 explained, 1 survived" in run.stdout
    assert run.returncode == 1
