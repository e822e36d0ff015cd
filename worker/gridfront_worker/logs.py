"""Logs as one JSON object a line, so that users' text can never pass for a line of its own."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_FIELDS = ("job_id", "attempt", "tenant", "status", "seconds", "solver_pid")
_SECRETS = re.compile(r"(?:gf|whsec)_[\w+/=-]{20,}|(?<=://)\S*(?=@)|(?<=password=)[^\s&]+")


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **{field: getattr(record, field, None) for field in _FIELDS},
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({field: _redacted(value) for field, value in line.items() if value is not None})


def _redacted(value: object) -> object:
    return value if isinstance(value, int | float) else _SECRETS.sub("***", str(value))


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("gridfront").setLevel(logging.INFO)
    logging.captureWarnings(True)
