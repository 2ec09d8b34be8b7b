"""The search server: one conversation for each connection, through the states of table B-1."""

import logging
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

from grbstation import __version__
from grbstation.archive.database import Database
from grbstation.aster.criteria import read_criteria
from grbstation.aster.messages import (
    MAX_MESSAGE_BYTES,
    Group,
    Refusal,
    Status,
    Symbol,
    Value,
    read_message,
    strings,
    write_message,
)
from grbstation.aster.results import Results
from grbstation.config.fields import HostPort
from grbstation.delivery.pvl import Block
from grbstation.errors import StationError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 32
_LINGER_S = 1.0
_ENDINGS = ("QUIT", "ABORT")
_UNSUPPORTED = {"BROWSE_REQUEST", "INTEGRATED_BROWSE_REQUEST", "PRODUCT_REQUEST", "PRICE_ESTIMATE_REQUEST"}
_UNSUPPORTED |= {"PRODUCT_STATUS_REQUEST", "PRODUCT_CANCEL_REQUEST"}


class SearchServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(
        self, listen: HostPort, archive: Path, open_catalogue: Callable[[Path], Database], center: str, idle_s: float
    ) -> None:
        self.address_family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET
        self.archive, self.open_catalogue, self.center, self.idle_s = archive, open_catalogue, center, idle_s
        self.seats = threading.Semaphore(MAX_CONNECTIONS)
        self._threads_left = threading.Semaphore(4 * MAX_CONNECTIONS)  # the rest only say that it is busy
        try:
            super().__init__(listen, _Conversation)
        except OSError as error:
            raise StationError(f"cannot listen on {listen}: {error.strerror}") from None

    def verify_request(self, *_: object) -> bool:
        return self._threads_left.acquire(blocking=False)

    def finish_request(self, request: socket.socket, address: tuple[str, int]) -> None:  # type: ignore[override]
        try:
            super().finish_request(request, address)
        finally:
            self._threads_left.release()


def _now() -> list[str]:
    return [str(part) for part in divmod(time.time_ns() // 1000, 1_000_000)]


class _Conversation(socketserver.BaseRequestHandler):
    server: SearchServer

    def setup(self) -> None:
        self._message_id = ""
        self._monitor: list[tuple[str, Value]] = []

    def handle(self) -> None:
        with suppress(OSError, EOFError):  # the client has gone
            seated = self.server.seats.acquire(blocking=False)
            try:
                if not seated:
                    with suppress(Refusal):
                        self._receive(_LINGER_S)  # for its MESSAGE_ID
                    raise Refusal(Status.BUSY, "too many clients: try again later")
                self._answer(self._receive(self.server.idle_s))
            except Refusal as refusal:
                self._send("QUIT", refusal.status, [("STATUS_CODE_COMMENT", str(refusal))])
            except StationError as error:
                log.error("A search failed: %s", error)
                self._send("QUIT", Status.SYSTEM_ERROR, [("STATUS_CODE_COMMENT", "the catalogue cannot be read")])
            finally:
                if seated:
                    self.server.seats.release()
            # Closing with bytes unread would reset the connection, and the answer could be lost.
            self.request.shutdown(socket.SHUT_WR)
            self._read(MAX_MESSAGE_BYTES, time.monotonic() + _LINGER_S)

    def _answer(self, message: Block) -> None:
        if message.name in _ENDINGS:
            return
        if message.name in _UNSUPPORTED:
            raise Refusal(Status.UNSUPPORTED, "only directory and inventory searches are answered")
        if message.name not in ("DIRECTORY_SEARCH", "INVENTORY_SEARCH"):
            raise Refusal(Status.PROTOCOL, f"{message.name[:40]} cannot open a conversation")
        criteria = read_criteria(message)
        unmapped = ("UNMAPPED_FIELD", criteria.unmapped)
        with closing(self.server.open_catalogue(self.server.archive)) as database:
            results = Results(database, self.server.archive, criteria)
            if message.name == "INVENTORY_SEARCH":
                self._send_inventory(results, unmapped)
            elif data_sets := results.directory():
                count = ("NUMBER_OF_DATASETS", len(data_sets))
                self._send("DIRECTORY_RESULT", Status.SUCCESS, [count, unmapped, *data_sets])
            else:
                raise Refusal(Status.NO_MATCH, "no data set matches")

    def _send_inventory(self, results: Results, unmapped: tuple[str, Value]) -> None:
        chunks, data_sets = results.inventory(), 0
        if not (chunk := next(chunks, None)):
            raise Refusal(Status.NO_MATCH, "no granule matches")
        while chunk:
            (data_set, is_finished), chunk = chunk, next(chunks, None)
            data_sets += is_finished
            count = ("NUMBER_OF_DATASETS", None if chunk else data_sets)
            self._send("INVENTORY_RESULT", Status.SUCCESS, [count, unmapped, data_set])
            try:
                reply = self._receive(self.server.idle_s).name
            except Refusal as refusal:
                raise Refusal(Status.PROTOCOL, str(refusal)) from None
            if reply in _ENDINGS:
                return
            if reply != "ACKNOWLEDGE":
                raise Refusal(Status.PROTOCOL, f"{reply[:40]} came in place of ACKNOWLEDGE")
        self._send("QUIT", Status.SUCCESS, [])

    def _read(self, size: int, deadline_s: float) -> bytes:
        data = bytearray()
        while len(data) < size:
            if (left_s := deadline_s - time.monotonic()) <= 0:
                raise TimeoutError
            self.request.settimeout(left_s)
            if not (more := self.request.recv(min(size - len(data), 65536))):
                raise EOFError
            data += more
        return bytes(data)

    def _receive(self, seconds: float) -> Block:
        """The time is for the whole message, so that a trickle of bytes cannot keep a seat."""
        deadline_s, size = time.monotonic() + seconds, None
        try:
            size = int.from_bytes(self._read(4, deadline_s), "big")
            if size > MAX_MESSAGE_BYTES:
                raise Refusal(Status.PROTOCOL, f"a message has {MAX_MESSAGE_BYTES} bytes at most, after its length")
            message = read_message(self._read(size, deadline_s))
        except TimeoutError:
            raise Refusal(Status.PROTOCOL, f"no whole message came in {seconds:g} s") from None
        except EOFError:
            if size is None:
                raise
            raise Refusal(Status.PROTOCOL, "the message is shorter than its length") from None
        self._message_id = self._message_id or "".join(strings(message, "MESSAGE_ID")[:1])
        self._monitor = [("RX_SERVER", _now())]
        if monitor := next(message.find("MONITOR"), None):
            self._monitor.insert(0, ("TX_CLIENT", strings(monitor, "TX_CLIENT")[:2]))
            if "SESSION_ID" in dict(monitor.statements):
                self._monitor.insert(0, ("SESSION_ID", "".join(strings(monitor, "SESSION_ID")[:1])))
        return message

    def _send(self, name: str, status: Status, items: Iterable[tuple[str, Value] | Group]) -> None:
        prefix = [("MESSAGE_ID", self._message_id), ("DATA_CENTER_ID", self.server.center), ("STATUS_CODE", status)]
        monitor = Group("MONITOR", [*(self._monitor or [("RX_SERVER", _now())]), ("TX_SERVER", _now())])
        version = [("PROTOCOL_VERSION", Symbol("3.2")), ("SENDER_VERSION", f"grbstation {__version__}"[:16])]
        self.request.settimeout(self.server.idle_s)
        self.request.sendall(write_message(Group(name, [*prefix, *items, monitor, Group("VERSION", version)])))  # type: ignore[list-item]
