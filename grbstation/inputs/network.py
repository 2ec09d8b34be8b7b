"""Hardware receivers on UDP, multicast and TCP."""

import errno
import logging
import os
import select
import socket
import sys
import time
from ipaddress import IPv4Address

from grbstation.config.fields import HostPort
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.inputs.live import ByteBlock, SampleBlock

log = logging.getLogger(__name__)

_RECEIVE_BUFFER_BYTES = 16 << 20  # the kernel grants no more than net.core.rmem_max
_MAX_READ_BYTES = 1 << 20
_SO_RXQ_OVFL = 40  # Linux: each datagram comes with the number that the kernel has dropped
_RETRY_S = 1.0
_CONNECT_TIMEOUT_S = 5.0
_MAX_CLIENTS = 8


def _resolve(address: HostPort, kind: socket.SocketKind) -> tuple[socket.socket, tuple]:
    family, _, _, _, target = socket.getaddrinfo(address.host, address.port, type=kind)[0]
    return socket.socket(family, kind), target


def _listen(address: HostPort, kind: socket.SocketKind, shared: bool) -> socket.socket:
    try:
        listener, target = _resolve(address, kind)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, shared)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        listener.bind(target)
    except OSError as error:
        raise StationError(f"cannot listen on {address}: {error.strerror}") from None
    listener.setblocking(False)
    return listener


class UdpInput:
    def __init__(self, address: HostPort, interface: IPv4Address | None = None) -> None:
        self.counts = Counters("datagrams")
        self.losses = Counters("datagrams_dropped")
        group = address.ip if address.ip and address.ip.is_multicast else None
        # Other decoders on this machine may listen to the same group.
        self._socket = _listen(address, socket.SOCK_DGRAM, shared=group is not None)
        if sys.platform == "linux":
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)
        if group:
            try:
                membership = group.packed + (interface or IPv4Address(0)).packed
                self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            except OSError as error:
                raise StationError(f"cannot join {group}: {error.strerror}; check `interface`") from None

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        select.select([self._socket], [], [], timeout_s)
        by_sender: dict[str, list[bytes]] = {}
        for _ in range(1024):
            try:
                data, extras, _, sender = self._socket.recvmsg(65_535, socket.CMSG_SPACE(4))
            except (BlockingIOError, ConnectionError):
                break
            self.counts["datagrams"] += 1
            by_sender.setdefault(f"{sender[0]}:{sender[1]}", []).append(data)
            for _, kind, value in extras:
                if kind == _SO_RXQ_OVFL:
                    self.losses["datagrams_dropped"] = int.from_bytes(value, sys.byteorder)
        return [ByteBlock(b"".join(datagrams), sender) for sender, datagrams in by_sender.items()]

    def depths(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._socket.close()


class TcpInput:
    """Calls a receiver, and again whenever the line drops; or waits for receivers to call."""

    def __init__(self, connect: HostPort | None, listen: HostPort | None) -> None:
        self.counts = Counters("connections", "disconnections")
        self.losses = Counters()
        self._target = connect
        self._listener = _listen(listen, socket.SOCK_STREAM, shared=True) if listen else None
        if self._listener:
            self._listener.listen()
        self._peers: dict[socket.socket, str] = {}
        self._calling: socket.socket | None = None
        self._called_at = float("-inf")

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        if self._target and not self._peers:
            self._call(self._target)
        listeners = [self._listener] if self._listener else []
        ready, answered, _ = select.select(
            [*self._peers, *listeners], [self._calling] if self._calling else [], [], timeout_s
        )
        if answered:
            self._finish_call(answered[0])
        blocks = [self._receive(peer) for peer in ready if peer in self._peers]
        if self._listener and self._listener in ready:
            self._accept(self._listener)
        return [block for block in blocks if block]

    def _call(self, target: HostPort) -> None:
        waited_s = time.monotonic() - self._called_at
        if self._calling and waited_s > _CONNECT_TIMEOUT_S:
            self._give_up("no answer")
        if self._calling or waited_s < _RETRY_S:
            return
        self._called_at = time.monotonic()
        try:
            self._calling, address = _resolve(target, socket.SOCK_STREAM)
            self._calling.setblocking(False)
            self._calling.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                self._give_up(error.strerror or str(error))

    def _finish_call(self, peer: socket.socket) -> None:
        if code := peer.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self._give_up(os.strerror(code))
        else:
            self._calling = None
            self._add(peer)

    def _give_up(self, reason: str) -> None:
        log.warning("Cannot reach the receiver at %s (%s); trying again", self._target, reason)
        if self._calling:
            self._calling.close()
        self._calling = None

    def _accept(self, listener: socket.socket) -> None:
        try:
            peer, _ = listener.accept()
        except OSError:
            return
        if len(self._peers) >= _MAX_CLIENTS:
            self._drop(next(iter(self._peers)))
        peer.setblocking(False)
        self._add(peer)

    def _add(self, peer: socket.socket) -> None:
        # A receiver that loses power closes nothing; keep-alives notice within half a minute.
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in (("TCP_KEEPIDLE", 10), ("TCP_KEEPINTVL", 5), ("TCP_KEEPCNT", 3)):
            if hasattr(socket, option):
                peer.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        self.counts["connections"] += 1
        self._peers[peer] = str(self.counts["connections"])

    def _receive(self, peer: socket.socket) -> ByteBlock | None:
        try:
            data = peer.recv(_MAX_READ_BYTES)
        except BlockingIOError:
            return None
        except OSError:
            data = b""
        if not data:
            log.warning("The receiver closed its connection")
            self._drop(peer)
            return None
        self._peers[peer] = self._peers.pop(peer)  # the one longest silent makes way for a newcomer
        return ByteBlock(data, self._peers[peer])

    def _drop(self, peer: socket.socket) -> None:
        self.counts["disconnections"] += 1
        del self._peers[peer]
        peer.close()

    def depths(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        for each in (*self._peers, self._listener, self._calling):
            if each:
                each.close()
