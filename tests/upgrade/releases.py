"""The released commits, each installed from this repository's history in a venv of its own."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASES = ("606e570",)
"""Add each new release here. Never remove one."""

CHECKOUT = Path(__file__).parents[2]


def install(commit):
    """The release's `furnace-edge` command. The venv is kept for the next run."""
    venv = CHECKOUT / ".venv" / "releases" / commit
    complete = venv / "complete"
    if not complete.exists():
        shutil.rmtree(venv, ignore_errors=True)
        archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit], stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"Commit {commit} is not in this clone. If it is shallow, run: git fetch --unshallow")
        with tempfile.TemporaryDirectory() as source:
            subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
            subprocess.run([sys.executable, "-m", "venv", venv], check=True)
            pip = [venv / "bin" / "pip", "install", "--quiet", "--disable-pip-version-check"]
            subprocess.run([*pip, "--constraint", "constraints.txt", "."], cwd=source, check=True)
        complete.touch()
    return venv / "bin" / "furnace-edge"
