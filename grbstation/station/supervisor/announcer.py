"""The PUB socket. The supervisor owns it, so subscribers stay connected while a stage restarts."""

import zmq

from grbstation.config.fields import HostPort
from grbstation.errors import StationError
from grbstation.station.supervisor.pipeline import Observer
from grbstation.station.wire.messages import open_socket

_QUEUE_MESSAGES = 1000  # for each subscriber; one that falls further behind misses some
_MAX_SUBSCRIPTION_BYTES = 1024


class Announcer(Observer):
    def __init__(self) -> None:
        self._socket: zmq.Socket | None = None
        self._address: HostPort | None = None

    def listen(self, address: HostPort | None) -> None:
        """In place of the last address. After a StationError it listens nowhere."""
        if address == self._address:
            return
        self.close()
        if address:
            # A context of its own, since only the end of one frees the port at once.
            self._socket = open_socket(zmq.PUB, _QUEUE_MESSAGES, linger_s=0.2, context=zmq.Context())
            self._socket.ipv6 = ":" in address.host
            self._socket.maxmsgsize = _MAX_SUBSCRIPTION_BYTES
            try:
                self._socket.bind(f"tcp://{address}")
            except zmq.ZMQError as error:
                self.close()
                raise StationError(f"cannot announce on {address}: {zmq.strerror(error.errno or 0)}") from None
        self._address = address

    def announcement(self, topic: str, body: str) -> None:
        if self._socket:
            self._socket.send_multipart([topic.encode(), body.encode()])

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket.context.term()
        self._socket = self._address = None
