"""The threads that answer requests, and the limits on what may wait for them."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from aiohttp import web

T = TypeVar("T")


class Lane:
    """Each kind of work has its own, so that slow requests do not hold up quick ones."""

    def __init__(self, name: str, threads: int, most_waiting: int) -> None:
        self.waiting = 0
        self._most_waiting = most_waiting
        self._threads = ThreadPoolExecutor(threads, name)

    async def run(self, work: Callable[..., T], *arguments: Any) -> T:
        """Work that has not begun is dropped if its viewer goes away."""
        if self.waiting >= self._most_waiting:
            raise web.HTTPServiceUnavailable(text="too many requests are waiting", headers={"Retry-After": "2"})
        self.waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)
        finally:
            self.waiting -= 1


class Lanes:
    def __init__(self) -> None:
        self.catalogue = Lane("catalogue", 2, 1000)
        self.tiles = Lane("tiles", 3, 1000)
        self.posters = Lane("posters", 1, 100)  # large pictures, one at a time
        self.records = Lane("records", 2, 200)  # many small files
        self.searches = Lane("searches", 2, 100)

    def depths(self) -> dict[str, int]:
        return {name: lane.waiting for name, lane in vars(self).items()}
