"""Logs on standard error: readable on a terminal, JSON lines otherwise."""

from __future__ import annotations

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor

from edge.files.problems import printable


def _plain_text(_logger: object, _level: str, event: EventDict) -> EventDict:
    return {k: printable(v) if isinstance(v, str) and k != "exception" else v for k, v in event.items()}


def start_logging(level: int = logging.INFO) -> None:
    shared: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render: list[Processor] = [structlog.processors.JSONRenderer()]
    if sys.stderr.isatty():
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
