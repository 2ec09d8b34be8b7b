"""The link between a demodulator at the dish and a station elsewhere: ZeroMQ over TCP, with CURVE."""

import logging
import math
import time
from collections import deque
from contextlib import suppress

import zmq
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils.monitor import recv_monitor_message

from grbstation.config.fields import HostPort
from grbstation.config.keys import read_public_key, read_secret_key
from grbstation.config.sources import LinkSettings, LinkSource
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.inputs.live import ByteBlock, SampleBlock
from grbstation.station.wire.messages import Frames, open_socket

log = logging.getLogger(__name__)

_MAX_WAITING_BYTES = 60_000_000  # half a minute of a full link
_QUEUE_MESSAGES = 20
_CALL_AGAIN_S = 2.0
_CLOSING_S = 0.5
_WRONG_KEYS = "check that `station_key` is its key, and that both machines use keys or neither"
_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "add the dish's key to its `dish_keys`",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: _WRONG_KEYS,
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: _WRONG_KEYS,
}


def _tcp_socket(kind: int, address: HostPort) -> zmq.Socket:
    socket = open_socket(kind, _QUEUE_MESSAGES, linger_s=1)
    socket.ipv6 = ":" in address.host
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 10, 5, 3
    socket.tcp_maxrt = 30_000
    return socket


class LinkSender:
    """Frames wait here, not in ZeroMQ, until a station has admitted the dish, so that what never goes is counted."""

    def __init__(self, settings: LinkSettings) -> None:
        self.counts = Counters("link_frames_sent", "link_refusals")
        self.losses = Counters("link_full_frames")
        self._address = settings.connect
        self._waiting: deque[Frames] = deque()
        self._waiting_bytes = 0
        self._call_again_at = math.inf
        self._socket = _tcp_socket(zmq.PUSH, settings.connect)
        self._socket.immediate = True
        if settings.secret_key and settings.station_key:
            self._socket.curve_secretkey = read_secret_key(settings.secret_key)
            self._socket.curve_publickey = read_public_key(settings.secret_key)
            self._socket.curve_serverkey = read_public_key(settings.station_key)
        self._refusals = self._socket.get_monitor_socket(sum(_REFUSALS))
        self._socket.connect(f"tcp://{self._address}")

    def send(self, frames: Frames) -> None:
        """Call it with no frames too, so that those that wait are sent."""
        self._waiting += frames.parts()
        self._waiting_bytes += sum(map(len, frames.units))
        self._follow_refusals()
        self._send_waiting()
        while self._waiting_bytes > _MAX_WAITING_BYTES:
            self.losses["link_full_frames"] += self._let_go()
            log.warning("The station at %s is not taking frames", self._address)

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSING_S
        while self._waiting and time.monotonic() < deadline:
            self._socket.poll(50, zmq.POLLOUT)
            self._send_waiting()
        if unsent := sum(len(frames.units) for frames in self._waiting):
            self.losses["link_full_frames"] += unsent
            log.warning("%d frames never reached the station at %s", unsent, self._address)
        self._socket.disable_monitor()
        self._refusals.close()
        self._socket.close()

    def _send_waiting(self) -> None:
        while self._waiting and self._socket.poll(0, zmq.POLLOUT):
            try:
                self._socket.send_multipart(self._waiting[0].encode(), zmq.NOBLOCK)
            except zmq.Again:
                return
            self.counts["link_frames_sent"] += self._let_go()

    def _let_go(self) -> int:
        units = self._waiting.popleft().units
        self._waiting_bytes -= sum(map(len, units))
        return len(units)

    def _follow_refusals(self) -> None:
        """ZeroMQ never calls again after a refusal, but the station's keys may be mended."""
        while self._refusals.poll(0):
            self.counts["link_refusals"] += 1
            advice = _REFUSALS[recv_monitor_message(self._refusals)["event"]]
            log.warning("The station at %s does not admit this dish: %s", self._address, advice)
            self._call_again_at = min(self._call_again_at, time.monotonic() + _CALL_AGAIN_S)
        if self._socket.poll(0, zmq.POLLOUT):
            self._call_again_at = math.inf
        elif time.monotonic() >= self._call_again_at:
            self._call_again_at = math.inf
            with suppress(zmq.ZMQError):  # it may have forgotten the address by itself
                self._socket.disconnect(f"tcp://{self._address}")
            self._socket.connect(f"tcp://{self._address}")


class _KnownDishes:
    def __init__(self, keys: set[bytes], counts: Counters) -> None:
        self._keys = keys
        self._counts = counts

    def callback(self, _domain: str, key: bytes) -> bool:
        if key not in self._keys:
            self._counts["link_refusals"] += 1
            log.warning("Refused a dish whose key is not among dish_keys")
        return key in self._keys


class LinkInput:
    """What arrives is checked again like any receiver's bytes."""

    def __init__(self, settings: LinkSource) -> None:
        self.counts = Counters("link_refusals")
        self.losses = Counters("bad_link_messages")
        self._socket = _tcp_socket(zmq.PULL, settings.listen)
        self._authenticator = None
        if settings.secret_key:
            dishes = _KnownDishes({read_public_key(path) for path in settings.dish_keys}, self.counts)
            self._socket.curve_secretkey = read_secret_key(settings.secret_key)
            self._socket.curve_server = True
            self._authenticator = ThreadAuthenticator(zmq.Context.instance())
            self._authenticator.start()
            self._authenticator.configure_curve_callback(credentials_provider=dishes)
        try:
            self._socket.bind(f"tcp://{settings.listen}")
        except zmq.ZMQError as error:
            self.close()
            raise StationError(f"cannot listen on {settings.listen}: {zmq.strerror(error.errno or 0)}") from None

    def read(self, timeout_s: float) -> list[SampleBlock | ByteBlock]:
        if not self._socket.poll(round(timeout_s * 1000)):
            return []
        try:
            frames = Frames.decode(self._socket.recv_multipart())
        except ValueError as error:
            self.losses["bad_link_messages"] += 1
            log.warning("The dish sent %s", error)
            return []
        return [ByteBlock(b"".join(frames.units), frames.unit)]

    def depths(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._socket.close()
        if self._authenticator:
            self._authenticator.stop()
