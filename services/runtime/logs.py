"""Logs on standard error: a JSON object a line for programs, or a short line for a terminal."""

import logging
import sys
import threading
from datetime import UTC, datetime
from types import TracebackType
from typing import Any, Final

import msgspec

from arca.services.config.schema import Logs

BURST: Final = 20
BURST_SECONDS: Final = 10.0

_STANDARD = frozenset(vars(logging.makeLogRecord({}))) | {"message", "asctime"}
_encode = msgspec.json.Encoder(enc_hook=str).encode


def _json(value: object) -> str:
    try:
        return _encode(value).decode()
    except (UnicodeEncodeError, TypeError):  # a file's name need not be UTF-8
        return _encode(ascii(value)).decode()


class _Formatter(logging.Formatter):
    def __init__(self, process: str, as_text: bool) -> None:
        super().__init__()
        self._process = process
        self._as_text = as_text

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC)
        level, message = record.levelname.lower(), record.getMessage()
        details = {key: value for key, value in vars(record).items() if key not in _STANDARD}
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_text:
            words = [message if message.isprintable() else _json(message)]
            words += [f"{key}={_json(value)}" for key, value in details.items()]
            line = f"{moment.astimezone():%H:%M:%S} {level:<7} {self._process}: {' '.join(words)}"
            return f"{line}\n{trace}".rstrip()
        time = moment.isoformat(timespec="milliseconds")
        head = {"time": time, "level": level, "process": self._process, "message": message}
        fields: dict[str, Any] = head | details | head | ({"traceback": trace} if trace else {})
        return "{" + ",".join(f"{_json(key)}:{_json(value)}" for key, value in fields.items()) + "}"


class _Throttle(logging.Filter):
    """Limits the warnings from each line of code, so that no client can fill the disk."""

    def __init__(self) -> None:
        super().__init__()
        self._bursts: dict[tuple[str, int], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        source = (record.pathname, record.lineno)
        since, count = self._bursts.get(source, (record.created, 0))
        if abs(record.created - since) >= BURST_SECONDS:
            if count > BURST:
                record.left_out = count - BURST
            since, count = record.created, 0
        self._bursts[source] = (since, count + 1)
        return count < BURST


def log_handler(process: str, as_text: bool) -> logging.Handler:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(process, as_text))
    handler.addFilter(_Throttle())
    return handler


def start_logging(process: str, settings: Logs | None = None) -> None:
    settings = settings or Logs()
    as_text = sys.stderr.isatty() if settings.format == "auto" else settings.format == "text"
    logging.basicConfig(handlers=[log_handler(process, as_text)], force=True)
    logging.getLogger("arca").setLevel(settings.level.upper())
    sys.excepthook = _log_uncaught
    threading.excepthook = lambda hook: _log_uncaught(
        hook.exc_type, hook.exc_value or hook.exc_type(), hook.exc_traceback
    )


def _log_uncaught(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    logging.getLogger("arca").error("Stopped by an error", exc_info=(kind, error, trace))
