"""Running the peers that tests/interop/install.sh puts in .peers/. Each talks in lines of JSON."""

import asyncio
import json
import os
import shutil
import sys
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

HERE = Path(__file__).parent
PEERS = HERE.parents[1] / ".peers"


def needs(peer):
    folder = PEERS / "snap7" / "snap7" if peer == "snap7" else PEERS / "node_modules" / peer
    there = folder.is_dir() and (peer == "snap7" or shutil.which("node"))
    return pytest.mark.skipif(not there, reason=f"{peer} is not installed; run tests/interop/install.sh")


class Peer:
    def __init__(self, process):
        self._process = process

    async def ask(self, **message):
        self._process.stdin.write(json.dumps(message).encode() + b"\n")
        return await self.answer()

    async def answer(self):
        """The libraries print their own notices too, so our lines are marked."""
        seen = []
        while line := await self._process.stdout.readline():
            if line.startswith(b"> "):
                return json.loads(line[2:])
            seen.append(line.decode())
        raise AssertionError(f"the peer ended:\n{''.join(seen)}")


@asynccontextmanager
async def peer(script, **settings):
    program = shutil.which("node") if script.endswith(".js") else sys.executable
    paths = {"NODE_PATH": str(PEERS / "node_modules"), "PYTHONPATH": str(PEERS / "snap7")}
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        program, HERE / script, json.dumps(settings, default=str),
        env=os.environ | paths, stdin=pipe, stdout=pipe, stderr=asyncio.subprocess.STDOUT,
    )  # fmt: skip
    try:
        yield Peer(process)
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate(b"")
