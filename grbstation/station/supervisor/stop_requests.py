"""Turning signals into requests, to be seen to in order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager


def stop_requests() -> AbstractContextManager[list[int]]:
    return signals_received(signal.SIGINT, signal.SIGTERM)


@contextmanager
def signals_received(*wanted: int) -> Iterator[list[int]]:
    """The signals received so far. Off the main thread, signals are the caller's business."""
    received: list[int] = []
    numbers = wanted if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
