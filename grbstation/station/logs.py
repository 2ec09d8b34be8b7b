"""Logs that suit the journal: a line a message, with a priority, and never a flood."""

import logging
import os
import sys
import time

_BURST = 5  # messages from one line of code, before it is slowed down
_INTERVAL_S = 60.0
_MAX_LENGTH = 4000
_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class RateLimit(logging.Filter):
    """Each place in the code may log a few times at once, then once a minute, saying how many were left out."""

    def __init__(self) -> None:
        super().__init__()
        self._places: dict[tuple[str, int], tuple[float, float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "relayed", False):  # a stage has limited it already
            return True
        now, place = time.monotonic(), (record.pathname, record.lineno)
        allowance, then, left_out = self._places.get(place, (_BURST, now, 0))
        allowance = min(_BURST, allowance + (now - then) / _INTERVAL_S)
        if allowance < 1:
            self._places[place] = (allowance, now, left_out + 1)
            return False
        self._places[place] = (allowance - 1, now, 0)
        if left_out:
            record.msg, record.args = f"{record.getMessage()} ({left_out} similar messages left out)", None
        return True


def one_line(text: str) -> str:
    """Text from the air must not forge a log line or drive a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text[:_MAX_LENGTH])


class _Formatter(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        text = one_line(record.getMessage())
        if self._journal:  # which adds the time itself
            return f"<{_PRIORITIES.get(record.levelno, 2)}>{text}"
        return f"{time.strftime('%Y-%m-%dT%H:%M:%SZ', time.gmtime(record.created))} {record.levelname} {text}"


def install(handler: logging.Handler) -> None:
    handler.addFilter(RateLimit())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("grbstation").setLevel(logging.INFO)


def log_to_standard_error() -> None:
    status = os.fstat(sys.stderr.fileno())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(journal=os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"))
    install(handler)
