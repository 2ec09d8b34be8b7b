"""systemd's notification protocol: readiness, status and the watchdog."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    """Does nothing unless systemd, or something that speaks its protocol, started us."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog_s = int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None
        self._fed_at = float("-inf")
        self._status = ""

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self.send(f"STATUS={text}")

    def feed_watchdog(self) -> None:
        if self._watchdog_s and time.monotonic() - self._fed_at >= min(self._watchdog_s / 4, 5):
            self._fed_at = time.monotonic()
            self.send("WATCHDOG=1")
