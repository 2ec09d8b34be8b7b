"""Logs that suit the journal: a line a message, with a priority, and never a flood."""

import logging
import os
import sys
import time
from collections import Counter, defaultdict

_BURST = 5  # messages from one line of code, before it is slowed down
_INTERVAL_S = 60.0
_MAX_LENGTH = 4000
_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class Allowance:
    """A few messages at once, then one a minute."""

    def __init__(self) -> None:
        self._left, self._at = float(_BURST), time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left, self._at = min(_BURST, self._left + (now - self._at) / _INTERVAL_S), now
        granted = self._left >= 1
        self._left -= granted
        return granted


class RateLimit(logging.Filter):
    """Each place in the code has an allowance, and says how many messages were left out."""

    def __init__(self) -> None:
        super().__init__()
        self._allowances: defaultdict[tuple[str, int], Allowance] = defaultdict(Allowance)
        self._left_out: Counter[tuple[str, int]] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "limited", False):  # by whoever logged it
            return True
        place = record.pathname, record.lineno
        if not self._allowances[place].take():
            self._left_out[place] += 1
            return False
        if left_out := self._left_out.pop(place, 0):
            record.msg, record.args = f"{record.getMessage()} ({left_out} similar messages left out)", None
        return True


def one_line(text: str) -> str:
    """Text from the air must not forge a log line or drive a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text[:_MAX_LENGTH])


class LineFormatter(logging.Formatter):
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
    handler.setFormatter(LineFormatter(journal=os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"))
    install(handler)
