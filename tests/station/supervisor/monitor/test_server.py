import http.client
import socket
from contextlib import ExitStack, closing, suppress

import pytest

from grbstation.config.fields import HostPort
from grbstation.errors import StationError
from grbstation.station.supervisor.monitor.server import MAX_CONNECTIONS, Response, Server
from tests.support import free_port


@pytest.fixture
def address():
    def answer(path):
        return Response(bytes(20_000_000) if path == "/large" else path.encode())

    address = HostPort("127.0.0.1", free_port())
    with closing(Server(address, answer)) as server:
        server.start()
        yield address


def ask(address, method="GET"):
    with closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        connection.request(method, "/path?query")
        reply = connection.getresponse()
        return reply.status, reply.read()


def test_it_only_reads(address):
    assert ask(address) == (200, b"/path")
    assert ask(address, "HEAD") == (200, b"")
    assert ask(address, "POST")[0] == 501


def test_slow_clients_give_way_to_new_ones(address):
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(address, 20)) for _ in range(MAX_CONNECTIONS + 10)]
        clients[-1].sendall(b"GET /large HTTP/1.1\r\n\r\n")  # and never reads it
        clients[-2].sendall(b"GET /half")
        assert ask(address) == (200, b"/path")
        assert clients[0].recv(1) == b""


@pytest.mark.parametrize("request_bytes", [b"\x16\x03\x01 \xff\r\n\r\n", b"GET / HTTP/1.1\r\nA: " + b"a" * 40_000])
def test_a_bad_request_is_refused_quietly(address, request_bytes, capfd):
    with socket.create_connection(address, 20) as client, suppress(ConnectionResetError):
        client.sendall(request_bytes)
        assert b"200 OK" not in client.makefile("rb").read()
    assert ask(address) == (200, b"/path")
    assert capfd.readouterr().err == ""


def test_a_port_in_use_is_refused(address):
    with pytest.raises(StationError, match=rf"{address}: the port is in use.*monitor\.listen"):
        Server(address, Response)
