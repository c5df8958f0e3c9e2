"""Logs on standard error: readable on a terminal, JSON lines otherwise, with their level for journald."""

from __future__ import annotations

import logging
import os
import sys

import structlog
from structlog.typing import EventDict, Processor

from edge.files.problems import printable
from edge.service import notify

_SYSLOG_LEVELS = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}


def _goes_to_journald() -> bool:
    """$JOURNAL_STREAM is inherited, so it counts only if it names this very stream: see systemd.exec(5)."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def _with_level(level: str, text: str) -> str:
    """journald takes `<3>` off the start of a line, and files the line at that level."""
    return "\n".join(f"<{_SYSLOG_LEVELS.get(level, 6)}>{line}" for line in text.split("\n"))


class _JournaldRenderer(structlog.processors.JSONRenderer):
    def __call__(self, logger: object, name: str, event_dict: EventDict) -> str:
        return _with_level(event_dict["level"], str(super().__call__(logger, name, event_dict)))


def report_failure(text: str) -> None:
    """Say why the command ends: on standard error, and under systemd in `systemctl status` too."""
    print(_with_level("error", text) if _goes_to_journald() else text, file=sys.stderr)
    notify.status(text)


def _report_crash(_kind: type[BaseException], error: BaseException, _traceback: object) -> None:
    structlog.get_logger().critical("crashed", exc_info=error)
    notify.status(f"Crashed: {error!r}")


def _plain_text(_logger: object, _level: str, event: EventDict) -> EventDict:
    return {k: printable(v) if isinstance(v, str) and k != "exception" else v for k, v in event.items()}


def start_logging(level: int = logging.INFO) -> None:
    shared: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render: list[Processor] = [structlog.processors.JSONRenderer()]
    if _goes_to_journald():
        render, sys.excepthook = [_JournaldRenderer()], _report_crash
    elif sys.stderr.isatty():
        render = [
            _plain_text,
            structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback),
        ]
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler()
    handler.setFormatter(formatter(processors=[formatter.remove_processors_meta, *shared, *render]))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("furnace-edge").setLevel(level)
    # Every failure in these libraries reaches us as an exception, and is logged once with its remedy.
    for library in ("asyncua", "snap7"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, formatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("furnace-edge"),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
