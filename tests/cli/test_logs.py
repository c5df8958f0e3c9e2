import json
import os
import subprocess
import sys

PROGRAM = """
import structlog
from edge.cli.logs import report_failure, start_logging
start_logging()
log = structlog.get_logger()
log.info("one"), log.warning("two", text="a\\n<0>b"), log.error("three")
report_failure("first\\nsecond")
1 / 0
"""


def lines_of(tmp_path, stream_of):
    log = tmp_path / "log"
    with log.open("w") as file:
        stream = stream_of(log).stat()
        environment = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        assert subprocess.run([sys.executable, "-c", PROGRAM], stderr=file, env=environment).returncode == 1
    return log.read_text().splitlines()


def test_journald_gets_each_line_with_its_level(tmp_path):
    lines = lines_of(tmp_path, lambda log: log)
    assert [line[:3] for line in lines] == ["<6>", "<4>", "<3>", "<3>", "<3>", "<2>"]
    assert "ZeroDivisionError" in json.loads(lines[-1][3:])["exception"]


def test_a_stream_that_is_not_journalds_gets_plain_json(tmp_path):
    lines = lines_of(tmp_path, lambda log: log.parent)
    assert [json.loads(line)["level"] for line in lines[:3]] == ["info", "warning", "error"]
    assert lines[3:5] == ["first", "second"]
