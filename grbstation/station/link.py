"""The link between a demodulator at the dish and a station elsewhere: ZeroMQ over TCP, with CURVE."""

import logging

import zmq
from zmq.auth.thread import ThreadAuthenticator

from grbstation.config.fields import HostPort
from grbstation.config.keys import read_public_key, read_secret_key
from grbstation.config.sources import LinkSettings, LinkSource
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.inputs.live import ByteBlock, SampleBlock
from grbstation.station.messages import Frames, open_socket

log = logging.getLogger(__name__)

# At 20 messages a second, an outage of half a minute costs 60 MB at the dish and loses only what was in flight.
_SEND_QUEUE_MESSAGES = 600
_RECEIVE_QUEUE_MESSAGES = 20


def _tcp_socket(kind: int, queue_messages: int, address: HostPort) -> zmq.Socket:
    socket = open_socket(kind, queue_messages, linger_s=1)
    socket.ipv6 = ":" in address.host
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 10, 5, 3
    socket.tcp_maxrt = 30_000
    return socket


class LinkSender:
    def __init__(self, settings: LinkSettings) -> None:
        self.counts = Counters("link_frames_sent")
        self.losses = Counters("link_full_frames")
        self._socket = _tcp_socket(zmq.PUSH, _SEND_QUEUE_MESSAGES, settings.connect)
        if settings.secret_key and settings.station_key:
            self._socket.curve_secretkey = read_secret_key(settings.secret_key)
            self._socket.curve_publickey = read_public_key(settings.secret_key)
            self._socket.curve_serverkey = read_public_key(settings.station_key)
        self._socket.connect(f"tcp://{settings.connect}")

    def send(self, frames: Frames) -> None:
        for part in frames.parts():
            try:
                self._socket.send_multipart(part.encode(), zmq.NOBLOCK)
                self.counts["link_frames_sent"] += len(part.units)
            except zmq.Again:
                self.losses["link_full_frames"] += len(part.units)
                log.warning("The station is not taking frames: check its address, and the keys on both machines")

    def close(self) -> None:
        self._socket.close()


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
        self._socket = _tcp_socket(zmq.PULL, _RECEIVE_QUEUE_MESSAGES, settings.listen)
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
