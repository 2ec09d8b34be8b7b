"""What the viewer's page asks for. Places are in the units of the map, so the page knows no projection."""

import zlib
from collections.abc import Callable, Hashable
from typing import Any
from urllib.parse import quote

import numpy as np
from aiohttp import web

from grbstation.archive.times import iso
from grbstation.counters import Counters
from grbstation.drawing import Scale
from grbstation.geography.borders import KINDS
from grbstation.viewing.cache import Cache
from grbstation.viewing.gallery import address
from grbstation.viewing.grids import MAX_ZOOM, WORLD, View
from grbstation.viewing.lines import lines_in
from grbstation.viewing.posters import draw_tile, to_png
from grbstation.web import asking
from grbstation.web.asking import answer, encode, finite
from grbstation.web.records import Records
from grbstation.web.scenes import Frame, Scenes, platform_of, reading
from grbstation.web.work import Lanes

_CACHE_BYTES = 40 << 20
_ENTRY_BYTES = 400
_BAR_COLOURS = 64
_LINE_STEPS = 4  # to a pixel
_FLASH_CELL = 4  # map units, a quarter of the mapper's pixel


class Viewer:
    def __init__(self, scenes: Scenes, records: Records, lanes: Lanes, counts: Counters, status: str | None) -> None:
        self._scenes, self._records, self._lanes, self._counts, self._status = scenes, records, lanes, counts, status
        self._cache: Cache[bytes] = Cache(_CACHE_BYTES, lambda body: len(body) + _ENTRY_BYTES)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/index", self._index),
            web.get("/api/frames", self._frames),
            web.get("/api/picture", self._picture),
            web.get("/api/probe", self._probe),
            web.get("/api/flashes", self._flashes),
            web.get("/api/plot", self._plot),
            web.get(r"/api/lines/{z:\d+}/{x:\d+}/{y:\d+}", self._lines),
            web.get(r"/tiles/{z:\d+}/{x:\d+}/{y:\d+}.png", self._tile),
        ]

    async def _index(self, _: web.Request) -> web.Response:
        layers = await self._lanes.catalogue.run(self._scenes.layers)
        held = {series["product"] for series in await self._lanes.catalogue.run(self._scenes.library.series)}
        index = {
            "layers": [
                {"id": address(layer), "platform": platform, "group": layer.group, "title": layer.title}
                | {"band": layer.bands[0] if len(layer.bands) == 1 else None, "lightning": layer.lightning}
                for platform, layer in layers
            ],
            "plots": [address(plot) for plot in self._records.plots.values() if plot.product in held],
            "status": self._status,
        }
        return answer(encode(index))

    async def _frames(self, request: web.Request) -> web.Response:
        layer, platform = self._scenes.layer(request.query.get("layer", "")), request.query.get("platform")
        times = asking.span_ms(request), asking.time_ms(request, "until")
        frames = await self._lanes.catalogue.run(self._scenes.loop, layer, platform, *times)
        return answer(encode([_describe_frame(frame) for frame in frames]))

    async def _frame(self, request: web.Request) -> Frame:
        layer, start_ms = self._scenes.layer(request.query.get("layer", "")), asking.time_ms(request, "time")
        if start_ms is None:
            raise web.HTTPBadRequest(text="time must be the start of a scan, as api/frames gives it")
        return await self._lanes.catalogue.run(self._scenes.frame, layer, request.query.get("platform"), start_ms)

    async def _picture(self, request: web.Request) -> web.Response:
        frame = await self._frame(request)
        picture = await self._lanes.tiles.run(self._scenes.picture, frame)
        described = {
            "box": picture.box,
            "native_zoom": picture.native_zoom,
            "grid": picture.grid and f"{zlib.crc32(repr(picture.grid).encode()):08x}",
            "disk_radius": picture.grid and picture.grid.disk_radius,
            "scale": picture.scale and _describe_scale(picture.scale),
            "quantity": picture.quantity,
            "simulated": picture.simulated,
        }
        return answer(encode(described), caching=_caching(request, frame))

    async def _tile(self, request: web.Request) -> web.Response:
        view, frame = _view(request), await self._frame(request)

        def draw() -> bytes:
            self._counts["web_tiles_drawn"] += 1
            with reading(frame):
                return to_png(draw_tile(self._scenes.picture(frame), view))

        return answer(await self._cached((frame.key, view), draw), "image/png", _caching(request, frame))

    async def _lines(self, request: web.Request) -> web.Response:
        view, frame = _view(request), await self._frame(request)
        grid = (await self._lanes.tiles.run(self._scenes.picture, frame)).grid

        def trace() -> bytes:
            found = {kind: lines_in(grid, kind, view) if grid else [] for kind in KINDS}
            return encode({kind: list(map(_steps, lines)) for kind, lines in found.items()})

        return answer(await self._cached((grid, view), trace), caching=asking.FOREVER)

    async def _cached(self, key: Hashable, make: Callable[[], bytes]) -> bytes:
        return self._cache.find(key) or await self._lanes.tiles.run(self._cache.get, key, make)

    async def _probe(self, request: web.Request) -> web.Response:
        x, y = (asking.number(request, axis, 0, WORLD) for axis in "xy")
        frame = await self._frame(request)

        def probe() -> list[float]:
            with reading(frame):
                picture = self._scenes.picture(frame)
                return [*picture.place(x, y), picture.value(x, y)]

        found = map(finite, await self._lanes.tiles.run(probe))
        return answer(encode(dict(zip(("longitude", "latitude", "value"), found, strict=True))))

    async def _flashes(self, request: web.Request) -> web.Response:
        frame = await self._frame(request)

        def gather() -> bytes:
            points, simulated = self._records.flashes(frame, self._scenes.picture(frame))
            cells = np.unique(np.rint(points / _FLASH_CELL).astype(int), axis=0) * _FLASH_CELL
            return encode({"count": len(points), "points": cells.ravel().tolist(), "simulated": simulated})

        return answer(await self._lanes.records.run(gather))

    async def _plot(self, request: web.Request) -> web.Response:
        if not (plot := self._records.plots.get(request.query.get("plot", "").lower())):
            raise web.HTTPNotFound(text="there is no such plot: api/index lists them")
        choices = request.query.get("platform"), asking.span_ms(request), asking.time_ms(request, "until")
        readings = await self._lanes.records.run(self._records.readings, plot, *choices)
        columns = [[finite(value) for value in column] for column in readings.rows.T.tolist()]
        return answer(encode(vars(plot.chart) | vars(readings) | {"rows": None, "columns": columns}))


def _view(request: web.Request) -> View:
    zoom = int(asking.number(request, "z", 0, MAX_ZOOM))
    return View.of_tile(zoom, *(int(asking.number(request, axis, 0, 2**zoom - 1)) for axis in "xy"))


def _caching(request: web.Request, frame: Frame) -> str:
    return asking.FOREVER if request.query.get("version") == frame.version else "no-cache"


def _steps(line: np.ndarray) -> list[int]:
    """The first point, then the step to each of the others."""
    return np.diff(np.rint(line * _LINE_STEPS).astype(int), axis=0, prepend=0).ravel().tolist()


def _describe_frame(frame: Frame) -> dict[str, Any]:
    return {
        "time": iso(frame.start_ms),
        "platform": platform_of(frame.files[0].series),
        "version": frame.version,
        "files": [
            {"name": file.position.name, "href": f"files/{quote(file.position.name)}", "size": file.row["size"]}
            | {"completeness": file.row["completeness"]}
            for file in frame.files
        ],
    }


def _describe_scale(scale: Scale) -> dict[str, Any]:
    ticks = zip(scale.ticks, scale.position(np.array(scale.ticks, float)).tolist(), strict=True)
    return {"unit": scale.unit, "colours": scale.colours(_BAR_COLOURS).tolist(), "ticks": list(ticks)}
