"""A read-only HTTP server whose clients, however slow or many, cost a bounded amount and hold up nobody."""

import errno
import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from grbstation.config.fields import HostPort
from grbstation.errors import StationError

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 64  # one more closes the one that has gone longest without a request
_TIMEOUT_S = 30.0
_MAX_REQUEST_BYTES = 32_768
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = HTTPStatus.OK
    cache_control: str = "no-store"


NOT_FOUND = Response(b"not found\n", status=HTTPStatus.NOT_FOUND)


class Server(socketserver.ThreadingTCPServer):
    """`answer` is given the path of each GET, on that connection's thread."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: HostPort, answer: Callable[[str], Response]) -> None:
        self.answer = answer
        self._connections: dict[socket.socket, None] = {}  # the most recently used last
        self._lock = threading.Lock()
        self._closing = False
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            in_use = error.errno == errno.EADDRINUSE
            reason = "the port is in use, perhaps by another grbstation" if in_use else error.strerror
            raise StationError(
                f"cannot serve the status page on {address}: {reason}. Choose another address with monitor.listen"
            ) from None
        self._thread = threading.Thread(target=self._serve, name="monitor", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        with self._lock:
            for each in (self.socket, *self._connections):
                _hang_up(each)
        if self._thread.is_alive():
            self._thread.join(0.5)
        self.server_close()

    def _serve(self) -> None:
        while not self._closing:
            with suppress(OSError, ValueError):  # closed meanwhile
                self.handle_request()

    def note_use(self, connection: socket.socket) -> None:
        with self._lock:
            self._connections.pop(connection, None)
            self._connections[connection] = None
            if len(self._connections) > MAX_CONNECTIONS:
                idlest = next(iter(self._connections))
                del self._connections[idlest]
                _hang_up(idlest)

    def process_request(self, request: Any, client_address: Any) -> None:
        self.note_use(request)
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        with self._lock:
            self._connections.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), OSError):  # which is a client that has gone
            log.error("The status page failed to answer: %r", error)


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class _Metered:
    """The standard library would take 6 MB of headers from each client."""

    def __init__(self, file: Any) -> None:
        self.left = _MAX_REQUEST_BYTES
        self.close = file.close
        self._file = file

    def readline(self, limit: int) -> bytes:
        line: bytes = self._file.readline(min(limit, self.left + 1))
        self.left -= len(line)
        if self.left < 0:
            raise ConnectionAbortedError
        return line


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    timeout = _TIMEOUT_S
    disable_nagle_algorithm = True
    error_content_type = "text/plain; charset=utf-8"
    error_message_format = "%(code)d %(explain)s\n"
    server: Server
    rfile: Any

    def setup(self) -> None:
        super().setup()
        self.rfile = _Metered(self.rfile)

    def do_GET(self) -> None:
        self.rfile.left = _MAX_REQUEST_BYTES
        self.server.note_use(self.connection)
        response = self.server.answer(self.path.partition("?")[0])
        self.send_response(response.status)
        own = {
            "Content-Type": response.content_type,
            "Content-Length": str(len(response.body)),
            "Cache-Control": response.cache_control,
        }
        for name, value in (own | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(response.body)

    def do_HEAD(self) -> None:
        self.do_GET()

    def version_string(self) -> str:
        return "grbstation"

    def log_message(self, *_: Any) -> None:
        """Requests are not logged."""
