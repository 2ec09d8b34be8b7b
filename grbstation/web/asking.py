"""The parameters of a request, and the forms of an answer."""

import json
import math
from datetime import UTC, datetime
from typing import Any

from aiohttp import web

from grbstation.archive.times import to_ms
from grbstation.filters import parse_time

MAX_HOURS = 24
FOREVER = "max-age=86400, immutable"  # for an address that names the content


def number(request: web.Request, name: str, low: float, high: float, default: float | None = None) -> float:
    text = request.match_info.get(name) or request.query.get(name)
    try:
        value = float(text) if text else default
    except ValueError:
        value = None
    if value is None or not low <= value <= high:
        raise web.HTTPBadRequest(text=f"{name} must be a number from {low:g} to {high:g}")
    return value


def switch(request: web.Request, name: str, default: bool) -> bool:
    return bool(number(request, name, 0, 1, default))


def time_ms(request: web.Request, name: str) -> int | None:
    """Written as for `grbstation list`."""
    try:
        return to_ms(parse_time(text, datetime.now(UTC))) if (text := request.query.get(name)) else None
    except ValueError as error:
        raise web.HTTPBadRequest(text=f"{name}: {error}") from None


def span_ms(request: web.Request, usual_hours: float = 1) -> int:
    return round(number(request, "hours", 0, MAX_HOURS, usual_hours) * 3_600_000)


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def encode(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def answer(body: bytes, content_type: str = "application/json", caching: str = "no-cache") -> web.Response:
    return web.Response(body=body, content_type=content_type, headers={"Cache-Control": caching})
