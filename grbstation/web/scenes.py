"""The archive's files as layers of frames, one a scan, and the pictures of those."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aiohttp import web

from grbstation import downlinks
from grbstation.archive.query import Found, Search
from grbstation.archive.scans import SCAN_MS
from grbstation.archive.times import from_ms
from grbstation.filters import EARLIEST_MS, LATEST_MS, Filter
from grbstation.formats.values import READ_ERRORS
from grbstation.imagery import gallery as composites
from grbstation.product import Identity
from grbstation.viewing.cache import Cache
from grbstation.viewing.gallery import Gallery, Layer, address
from grbstation.viewing.pictures import Picture
from grbstation.web.library import Library, is_present

MAX_FRAMES = 120
NO_PLATFORM = "none"  # of files that came without metadata
_PAGE_FILES, _MAX_PAGES = 64, 16  # of the search for the newest whole frame
_PICTURES = 48  # each holds an index of its file's chunks


@dataclass(frozen=True)
class Frame:
    layer: Layer
    files: tuple[Found, ...]  # one of each band

    @property
    def start_ms(self) -> int:
        return self.files[0].position.start_ms

    @property
    def end_ms(self) -> int:
        return max(file.row["end_ms"] for file in self.files)

    @property
    def version(self) -> str:
        """It changes when a file is replaced by a better one."""
        return f"{zlib.crc32(repr([(file.path, file.row['md5']) for file in self.files]).encode()):08x}"

    @property
    def key(self) -> tuple[str, int, str]:
        return address(self.layer), self.start_ms, self.version

    @property
    def identity(self) -> Identity:
        series, times = self.files[0].series, (from_ms(self.start_ms), from_ms(self.end_ms))
        return Identity(series["instrument"], series["product"], *times, series["platform"])


@contextmanager
def reading(frame: Frame) -> Iterator[None]:
    try:
        yield
    except READ_ERRORS:
        name = frame.files[0].position.name
        raise web.HTTPUnprocessableEntity(text=f"{name} is damaged, or holds no picture") from None


def platform_of(series: dict[str, Any]) -> str:
    return series["platform"] or NO_PLATFORM


class Scenes:
    """A platform of None stands for any."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.galleries: list[Gallery] = [*filter(None, (each.gallery() for each in downlinks.broadcasts()))]
        self.galleries.append(composites.GALLERY)
        self._pictures: Cache[Picture] = Cache(_PICTURES)

    def layers(self) -> list[tuple[str, Layer]]:
        """Those that the archive holds, with each platform, in the order of a menu."""
        held = defaultdict(set)
        for series in self.library.series():
            held[platform_of(series), series["product"]].add(series["band"])
        found = [
            (platform, layer)
            for (platform, product), bands in held.items()
            for gallery in self.galleries
            for layer in gallery.layers(product, bands)
            if platform != NO_PLATFORM or len(layer.bands) == 1
        ]
        return sorted(found, key=lambda each: (each[0] == NO_PLATFORM, each[1].rank, each[1].title, each[0]))

    def layer(self, name: str) -> Layer:
        for gallery in self.galleries:
            for layer in gallery.layers(name.partition("/")[0], range(100)):
                if address(layer).lower() == name.lower():
                    return layer
        raise web.HTTPNotFound(text="there is no such picture: api/index lists them")

    def newest(self, layer: Layer, platform: str | None, until_ms: int | None = None) -> Iterator[Frame]:
        """Newest first, for a bounded way back."""
        wanted = self._search(layer, platform, EARLIEST_MS, LATEST_MS if until_ms is None else until_ms + 1)
        files: list[Found] = []
        for _ in range(_MAX_PAGES):
            page = self.library.find(wanted, _PAGE_FILES)
            files = files[1 - len(layer.bands) or len(files) :] + page  # a scan may lie across two pages
            yield from (each for each in _frames(layer, files) if all(map(is_present, each.files)))
            if len(page) < _PAGE_FILES:
                return
            wanted = replace(wanted, after=page[-1].position)

    def loop(
        self, layer: Layer, platform: str | None, span_ms: int, until_ms: int | None, most: int = MAX_FRAMES
    ) -> list[Frame]:
        """Oldest first, up to the newest before `until_ms`. Too many are thinned, alike from one call to the next."""
        if not (last := next(self.newest(layer, platform, until_ms), None)):
            return []
        platform = platform_of(last.files[0].series)
        wanted = self._search(layer, platform, last.start_ms - span_ms, last.start_ms - SCAN_MS)
        frames = list(_frames(layer, self.library.find(wanted)))[::-1]
        frames = [each for each in frames if each.end_ms - each.start_ms >= layer.least_duration_ms]
        if len(frames) >= most:
            interval_ms = -(-span_ms // (most - 2))
            frames = list({each.start_ms // interval_ms: each for each in frames}.values())
        return [*(each for each in frames if all(map(is_present, each.files))), last]

    def frame(self, layer: Layer, platform: str | None, start_ms: int) -> Frame:
        files = self.library.find(self._search(layer, platform, start_ms - SCAN_MS, start_ms + SCAN_MS))
        for frame in _frames(layer, files):
            if all(map(is_present, frame.files)):
                return frame
        raise web.HTTPNotFound(text="the archive has no scan at that time")

    def picture(self, frame: Frame) -> Picture:
        paths = [Path(file.path) for file in frame.files]
        with reading(frame):
            # A file that was written again with the same content has the same version, but is another file.
            key = frame.key, *((status.st_ino, status.st_mtime_ns) for status in map(Path.stat, paths))
            return self._pictures.get(key, lambda: frame.layer.open(paths))

    @staticmethod
    def _search(layer: Layer, platform: str | None, start_ms: int, end_ms: int) -> Search:
        platforms: Any = frozenset([None if platform == NO_PLATFORM else platform] if platform else ())
        chosen = Filter((), frozenset(filter(None, layer.bands)), platforms, start_ms, end_ms)
        return Search(chosen, products=[layer.product], newest_first=True)


def _frames(layer: Layer, files: list[Found]) -> Iterator[Frame]:
    """From files that come newest first. Of two copies, the more complete is taken."""
    scans: list[dict[int | None, Found]] = []
    latest: dict[str | None, tuple[int, dict[int | None, Found]]] = {}
    for file in files:
        if not layer.shows(file.position.name):
            continue
        start_ms, scan = latest.get(file.series["platform"], (LATEST_MS, {}))
        if start_ms - file.position.start_ms > SCAN_MS:
            scans.append(scan := {})
            latest[file.series["platform"]] = file.position.start_ms, scan
        rival = scan.get(file.series["band"])
        if not rival or _completeness(file) > _completeness(rival):
            scan[file.series["band"]] = file
    whole = (scan for scan in scans if all(band in scan for band in layer.bands))
    return (Frame(layer, tuple(scan[band] for band in layer.bands)) for scan in whole)


def _completeness(file: Found) -> float:
    return 1.0 if file.row["completeness"] is None else file.row["completeness"]
