"""Which path gives what."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from importlib import resources
from pathlib import PurePath
from typing import Any

from prometheus_client import generate_latest

from grbstation.config.fields import HostPort
from grbstation.errors import StationError
from grbstation.station.supervisor.monitor import status
from grbstation.station.supervisor.monitor.history import SPANS, History
from grbstation.station.supervisor.monitor.metrics import StationCollector
from grbstation.station.supervisor.monitor.server import NOT_FOUND, Response, Server
from grbstation.station.supervisor.monitor.view import View, channel_name

_SAMPLE_INTERVAL_S = 0.5
# An answer is used again for this many times as long as it took, so no crowd gets more than a share of a core.
_REUSE_FACTOR = 20
_MAX_REUSE_S = 0.5
_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_PAGE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Monitor:
    """Takes its port at once, so that a port in use is refused before any stage starts."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._history = History()
        self._sampled_at = float("-inf")
        self._collector = StationCollector(view)
        self._routes: dict[str, Callable[[], Response]] = {
            "/healthz": self._health,
            "/metrics": _Reused(lambda: Response(self.metrics(), _PROMETHEUS_TEXT)),
            "/signal.json": _json(lambda: status.signal(view)),
            "/status.json": _json(lambda: status.status(view, self._history)),
            **{f"/history/{span}.json": _json(partial(self._past, span)) for span in SPANS},
        }
        self._page = _load_page()
        self._address = view.settings.monitor.listen
        self._server = Server(self._address, self._answer)

    def listen(self, address: HostPort) -> None:
        """Move to another address. The old one is given up first, since they may share a port."""
        if address != self._address:
            self._server.close()
            try:
                self._server, self._address = Server(address, self._answer), address
            except StationError:
                self._server = Server(self._address, self._answer)
                raise
            finally:
                self._server.start()

    def start(self) -> None:
        self._server.start()

    def close(self) -> None:
        self._server.close()

    def metrics(self) -> bytes:
        return generate_latest(self._collector)  # type: ignore[arg-type]

    def sample(self) -> None:
        """Call this often from the supervisor's thread."""
        now_s = time.monotonic()
        if now_s - self._sampled_at >= _SAMPLE_INTERVAL_S:
            self._sampled_at = now_s
            readings = {
                channel_name(channel): channel["signal"]["esn0_db"]
                for channel in self._view.channels()
                if channel["signal"]
            }
            self._history.add(now_s, readings, self._view.losses())

    def _answer(self, path: str) -> Response:
        if path in self._routes:
            return self._routes[path]()
        for picture in self._view.arrivals.pictures:
            if path == f"/quicklooks/{picture.key}.png":
                with suppress(OSError):  # retention may have taken it
                    return Response(picture.path.read_bytes(), "image/png", cache_control="max-age=3600, immutable")
        return self._page.get(path, NOT_FOUND)

    def _health(self) -> Response:
        if stalled := self._view.stalled():
            return Response(f"stalled: {', '.join(stalled)}\n".encode(), status=HTTPStatus.SERVICE_UNAVAILABLE)
        if trouble := self._view.storage_trouble():
            return Response(f"{trouble}\n".encode(), status=HTTPStatus.SERVICE_UNAVAILABLE)
        return Response(b"ok\n")

    def _past(self, span: str) -> dict[str, Any]:
        return self._history.describe(span, time.monotonic())


class _Reused:
    def __init__(self, build: Callable[[], Response]) -> None:
        self._build = build
        self._lock = threading.Lock()
        self._response = NOT_FOUND
        self._expires_at = float("-inf")

    def __call__(self) -> Response:
        with self._lock:
            if time.monotonic() >= self._expires_at:
                before_s = time.thread_time()
                self._response = self._build()
                self._expires_at = time.monotonic() + min(_REUSE_FACTOR * (time.thread_time() - before_s), _MAX_REUSE_S)
            return self._response


def _json(build: Callable[[], Any]) -> _Reused:
    return _Reused(lambda: Response(status.encode(build()), "application/json"))


def _load_page() -> dict[str, Response]:
    """Read once, so that an upgrade under a running station does not mix two releases."""
    return {
        "/" + file.name.removesuffix("index.html"): Response(file.read_bytes(), f"{kind}; charset=utf-8")
        for file in resources.files(__package__).joinpath("page").iterdir()
        if (kind := _PAGE_TYPES.get(PurePath(file.name).suffix))
    }
