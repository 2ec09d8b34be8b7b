"""What can be saved or linked to: the newest pictures, animations, and the files themselves."""

from collections.abc import Hashable
from itertools import islice
from pathlib import PurePath
from urllib.parse import quote

import numpy as np
from aiohttp import web
from aiohttp.abc import AbstractStreamWriter
from PIL import Image

from grbstation import drawing
from grbstation.archive.query import Search
from grbstation.archive.times import from_ms
from grbstation.product import Identity
from grbstation.viewing import posters
from grbstation.viewing.cache import Cache
from grbstation.viewing.charts import draw_chart
from grbstation.viewing.gallery import Plot, address
from grbstation.viewing.grids import WORLD, Box, View
from grbstation.web import asking
from grbstation.web.library import is_present
from grbstation.web.records import Records
from grbstation.web.scenes import Frame, Scenes, reading
from grbstation.web.work import Lanes

MEDIA_TYPES = {
    ".nc": "application/x-netcdf",
    ".fits": "application/fits",
    ".xml": "application/xml",
    ".txt": "text/plain",
    ".png": "image/png",
    ".tif": "image/tiff; application=geotiff; profile=cloud-optimized",
    ".h5": "application/x-hdf5",
}
MAX_ANIMATION_FRAMES = 60
_MAX_ANIMATIONS = 4  # at once
_CACHE_BYTES = 12 << 20
_PLOT_HOURS = 6
_FRAME_MS, _LAST_FRAME_MS = 150, 1000
_TRIED_FRAMES = 3  # for the newest that can be drawn


def media_type(name: str) -> str:
    return MEDIA_TYPES.get(PurePath(name).suffix, "application/octet-stream")


class _ExactFile(web.FileResponse):
    """Never NAME.gz in its place, as aiohttp would send: that file is not in the catalogue."""

    async def prepare(self, request: web.BaseRequest) -> AbstractStreamWriter | None:
        headers = request.headers.copy()
        headers.popall("Accept-Encoding", None)
        return await super().prepare(request.clone(headers=headers))


class Downloads:
    def __init__(self, scenes: Scenes, records: Records, lanes: Lanes) -> None:
        self._scenes, self._records, self._lanes = scenes, records, lanes
        self._cache: Cache[bytes] = Cache(_CACHE_BYTES, len)
        self._animations = 0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/latest/{name:.+}.png", self._latest),
            web.get("/animation/{name:.+}.gif", self._animation, allow_head=False),
            web.get("/files/{name}", self._file),
        ]

    async def _file(self, request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"]
        for file in await self._lanes.catalogue.run(self._scenes.library.find, Search(names=[name])):
            if is_present(file):
                return _ExactFile(file.path, headers={"Content-Type": media_type(name), **_attachment(name)})
        raise web.HTTPNotFound(text="the archive has no such file")

    async def _latest(self, request: web.Request) -> web.Response:
        name, platform = request.match_info["name"], request.query.get("platform")
        until_ms = asking.time_ms(request, "until")
        if plot := self._records.plots.get(name.lower()):
            span_ms = asking.span_ms(request, _PLOT_HOURS)
            png = await self._lanes.records.run(self._draw_plot, plot, platform, span_ms, until_ms)
            return asking.answer(png, "image/png")
        newest = islice(self._scenes.newest(self._scenes.layer(name), platform, until_ms), _TRIED_FRAMES)
        problem: web.HTTPException = web.HTTPNotFound(text="the archive has no such picture yet")
        frames: list[Frame] = await self._lanes.catalogue.run(list, newest)
        for frame in frames:
            try:
                return asking.answer(await self._lanes.posters.run(self._still, request, frame), "image/png")
            except web.HTTPUnprocessableEntity as error:
                problem = error
        raise problem

    async def _animation(self, request: web.Request) -> web.StreamResponse:
        layer = self._scenes.layer(request.match_info["name"])
        choices = request.query.get("platform"), asking.span_ms(request), asking.time_ms(request, "until")
        frames = await self._lanes.catalogue.run(self._scenes.loop, layer, *choices, MAX_ANIMATION_FRAMES)
        if not frames:
            raise web.HTTPNotFound(text="the archive has no such picture yet")
        view = await self._lanes.posters.run(self._view, request, frames[-1], 900)
        overlays = _overlays(request, frames[-1])
        if self._animations >= _MAX_ANIMATIONS:
            raise web.HTTPServiceUnavailable(text="other animations are being made", headers={"Retry-After": "10"})
        name = f"{address(layer).replace('/', '-')}_{from_ms(frames[-1].start_ms):%Y%m%dT%H%M%SZ}.gif"
        response = web.StreamResponse(headers={"Content-Type": "image/gif", **_attachment(name)})

        def draw(frame: Frame, first: bool) -> bytes:
            duration_ms = _LAST_FRAME_MS if frame is frames[-1] else _FRAME_MS
            try:
                image = self._poster(frame, view, overlays[0], *self._flashes(frame, overlays[1]))
            except web.HTTPUnprocessableEntity:
                return b""
            return posters.to_gif_frame(image, first, duration_ms)

        self._animations += 1
        try:
            await response.prepare(request)
            sent_bytes = 0
            for frame in frames:
                await response.write(part := await self._lanes.posters.run(draw, frame, not sent_bytes))
                sent_bytes += len(part)
            await response.write_eof(posters.GIF_END)
        finally:
            self._animations -= 1
        return response

    def _view(self, request: web.Request, frame: Frame, usual_pixels: int) -> View:
        picture = self._scenes.picture(frame)
        edges = zip(Box._fields, picture.box, strict=True)
        box = Box(*(asking.number(request, name, -WORLD, 2 * WORLD, whole) for name, whole in edges))
        if box.right - box.left < 1 or box.bottom - box.top < 1:
            raise web.HTTPBadRequest(text="left and top must be less than right and bottom")
        return View.of_box(box, int(asking.number(request, "size", 64, drawing.MAX_SIDE_PIXELS, usual_pixels)))

    def _still(self, request: web.Request, frame: Frame) -> bytes:
        view, (lines, lightning) = self._view(request, frame, drawing.MAX_SIDE_PIXELS), _overlays(request, frame)
        flashes, simulated = self._flashes(frame, lightning)
        key: Hashable = frame.key, view, lines, len(flashes)
        return self._cache.get(key, lambda: posters.to_png(self._poster(frame, view, lines, flashes, simulated)))

    def _flashes(self, frame: Frame, wanted: bool) -> tuple[np.ndarray, bool]:
        return self._records.flashes(frame, self._scenes.picture(frame)) if wanted else (np.zeros((0, 2)), False)

    def _poster(self, frame: Frame, view: View, lines: bool, flashes: np.ndarray, simulated: bool) -> Image.Image:
        with reading(frame):
            picture = self._scenes.picture(frame)
            title = f"{frame.layer.group}: {frame.layer.title}"
            title += "" if frame.files[0].row["has_metadata"] else " (uncalibrated)"
            return posters.draw_poster(
                picture, view, title, frame.identity, lines, flashes, simulated or picture.simulated
            )

    def _draw_plot(self, plot: Plot, platform: str | None, span_ms: int, until_ms: int | None) -> bytes:
        readings = self._records.readings(plot, platform, span_ms, until_ms)
        image = draw_chart(plot.chart, readings.rows, readings.start_s, readings.end_s, readings.gap_s)
        end = from_ms(round(readings.end_s * 1000))
        identity = Identity("", plot.product, end, end, readings.platform)
        return posters.to_png(drawing.captioned(image, plot.chart.title, identity, simulated=readings.simulated))


def _overlays(request: web.Request, frame: Frame) -> tuple[bool, bool]:
    return asking.switch(request, "borders", True), frame.layer.lightning or asking.switch(request, "lightning", False)


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{quote(name)}"'}
