"""Log lines that hold nothing about a customer: ids and routes, but no address, query or exception message."""

import json
import logging
import re
import sys
import traceback
from datetime import UTC, datetime
from typing import Any

# A match starts only where a word does. Otherwise a long one, such as a data URL, is read again from each letter.
EMAIL = re.compile(r"(?<![^\s<>'\"(])[^\s<>'\"(]+@[\w-]+(\.[\w-]+)+")
FIELDS = ("method", "route", "status", "ms", "user")
MAX_CAUSES = 5
MAX_FRAMES = 12


def _safe(value: object) -> object:
    return type(value).__name__ if isinstance(value, BaseException) else value


def _message(record: logging.LogRecord) -> str:
    if hasattr(record, "request"):  # Django's own line quotes the address, which may hold a token
        return "A request failed." if record.name == "django.request" else "A request was refused."
    if isinstance(record.args, dict):  # Celery's quotes the exception
        return str(record.msg) % (record.args | dict.fromkeys(("exc", "return_value", "args", "kwargs"), "…"))
    text = str(_safe(record.msg))
    return text % tuple(map(_safe, record.args)) if record.args else text


def _failures(error: BaseException | None) -> list[dict[str, Any]]:
    """Describe an exception and its causes by their types, codes and places."""
    failures: list[dict[str, Any]] = []
    while error and len(failures) < MAX_CAUSES:
        failures.append(_describe_failure(error))
        error = error.__cause__ or error.__context__
    return failures


def _describe_failure(error: BaseException) -> dict[str, Any]:
    failure: dict[str, Any] = {"type": type(error).__name__}
    database_code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", None)
    code = database_code or getattr(error, "strerror", None)
    if code:
        failure["code"] = code
    frames = traceback.extract_tb(error.__traceback__)[-MAX_FRAMES:]
    failure["at"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
    return failure


class Formatter(logging.Formatter):
    """One JSON object a line or, on a terminal, the same in plain text.

    python-json-logger does not suit: it writes every extra field, and the text of each exception, unless it is told to
    leave one out. These logs must hold only what is listed here.
    """

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": EMAIL.sub("[address]", _message(record)),
        }
        extra = {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        request = getattr(record, "request", None)
        resolver_match = getattr(request, "resolver_match", None)
        if resolver_match:
            extra["route"] = resolver_match.route
        if record.exc_info:
            _type, error, _traceback = record.exc_info
            extra["errors"] = _failures(error)
        if sys.stderr.isatty():
            indent = 2 if record.exc_info else None
            details = json.dumps(extra, indent=indent) if extra else ""
            return f"{line['message']} {details}"
        return json.dumps(line | extra, default=str)
