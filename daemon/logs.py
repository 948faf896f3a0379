"""Structured logs: one JSON object a line, in a file that rotates. They never hold users' text."""

import json
import logging
from datetime import UTC, datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

MAX_LOG_BYTES = 5_000_000
OLD_LOGS = 3

_LOGGER = logging.getLogger("cascadeparse")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.msg,
            **getattr(record, "details", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure(path: Path, level: str, *, echo: bool) -> None:
    # A full disk must cost log lines, not spill tracebacks.
    logging.raiseExceptions = False
    handlers: list[logging.Handler] = [RotatingFileHandler(path, "a", MAX_LOG_BYTES, OLD_LOGS, "utf-8")]
    if echo:
        handlers.append(logging.StreamHandler())
    for handler in handlers:
        handler.setFormatter(_JsonFormatter())
        _LOGGER.addHandler(handler)
    _LOGGER.setLevel(level.upper())


def log(event: str, *, level: int = logging.INFO, cause: BaseException | None = None, **details: object) -> None:
    _LOGGER.log(level, event, exc_info=cause, extra={"details": details})
