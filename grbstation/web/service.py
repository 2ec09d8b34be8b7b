"""The HTTP server, which is aiohttp's."""

import asyncio
import ctypes
import logging
import os
import zlib
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import resources
from pathlib import Path, PurePath
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from grbstation.archive.database import CatalogueError
from grbstation.config.web import WebSettings
from grbstation.counters import Counters
from grbstation.errors import StationError
from grbstation.web.asking import encode
from grbstation.web.downloads import Downloads
from grbstation.web.library import Library
from grbstation.web.records import Records
from grbstation.web.scenes import Scenes
from grbstation.web.stac.routes import Stac
from grbstation.web.viewer import Viewer
from grbstation.web.work import Lanes

log = logging.getLogger(__name__)

_MAX_BODY_BYTES = 256 << 10
_TICK_S = 0.25
_STOP_S = 1.0
_PAGE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Server": "grbstation",
}
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8


class Service:
    def __init__(self, archive: Path, settings: WebSettings) -> None:
        self.counts = Counters("web_requests", "web_tiles_drawn", "web_requests_refused", "web_requests_failed")
        self.lanes = Lanes()
        self._settings = settings
        scenes = Scenes(Library(archive))
        records = Records(scenes)
        self._routes = [
            *Viewer(scenes, records, self.lanes, self.counts, settings.status_url).routes(),
            *Downloads(scenes, records, self.lanes).routes(),
            *Stac(scenes.library, self.lanes, settings.url).routes(),
            *_page_routes(),
        ]

    def run(self, listening: Callable[[], None], tick: Callable[[], bool]) -> None:
        """Until `tick`, which is called a few times a second, returns False."""
        with suppress(OSError, AttributeError):  # or each thread keeps the memory of its largest picture
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        asyncio.run(self._serve(listening, tick))

    async def _serve(self, listening: Callable[[], None], tick: Callable[[], bool]) -> None:
        app = web.Application(middlewares=[self._explain], client_max_size=_MAX_BODY_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(self._routes)
        if prefix := urlsplit(self._settings.url or "").path.rstrip("/"):  # for a proxy that leaves its path on
            app.add_routes(web.route(each.method, prefix + each.path, each.handler) for each in self._routes)
            app.router.add_get(prefix, _add_slash)
        quiet = logging.Logger("aiohttp", logging.CRITICAL)  # a malformed request is answered, and is not our fault
        runner = web.AppRunner(app, access_log=None, logger=quiet, handler_cancellation=True, shutdown_timeout=_STOP_S)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, *self._settings.listen).start()
            except OSError as error:
                cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
                raise StationError(f"cannot serve on {self._settings.listen}: {cause}") from None
            listening()
            while tick():
                await asyncio.sleep(_TICK_S)
        finally:
            await runner.cleanup()

    @web.middleware
    async def _explain(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Errors are JSON, in the form that STAC clients show."""
        self.counts["web_requests"] += 1
        try:
            return await handler(request)
        except web.HTTPError as error:
            problem = error
            self.counts["web_requests_refused"] += error.status == web.HTTPServiceUnavailable.status_code
        except ConnectionError:
            raise
        except Exception as error:
            self.counts["web_requests_failed"] += 1
            if isinstance(error, CatalogueError):
                log.error("%s", error)
            else:
                log.error("Cannot answer %r: %r", request.path[:200], error)
            problem = web.HTTPInternalServerError(text="the archive cannot be read: the service's log says why")
        headers = {name: problem.headers[name] for name in ("Allow", "Retry-After") if name in problem.headers}
        body = encode({"code": problem.reason.title().replace(" ", ""), "description": problem.text})
        return web.Response(status=problem.status, body=body, content_type="application/json", headers=headers)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def _add_slash(request: web.Request) -> web.Response:
    return web.Response(status=308, headers={"Location": f"{request.rel_url.raw_path}/"})


def _page_routes() -> list[web.RouteDef]:
    """Read once, so that an upgrade under a running service does not mix two releases."""
    page = resources.files(__package__).joinpath("page")
    return [
        web.get(f"/{folder}{file.name.removesuffix('index.html')}", _fixed(file.read_bytes(), kind))
        for folder, files in (("", page), ("vendor/", page.joinpath("vendor")))
        for file in files.iterdir()
        if (kind := _PAGE_TYPES.get(PurePath(file.name).suffix))
    ]


def _fixed(body: bytes, content_type: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    headers = {"ETag": f'"{zlib.crc32(body):08x}"', "Cache-Control": "no-cache"}

    async def handler(request: web.Request) -> web.Response:
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return web.Response(status=304, headers=headers)
        return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)

    return handler
