"""The options with which `list`, `backfill` and `audit` choose an archive's files."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from grbstation import filters
from grbstation.archive.database import Database, catalogue_path
from grbstation.archive.times import iso, to_ms
from grbstation.errors import StationError, parsed
from grbstation.geography.shapes import Shape
from grbstation.geography.typed import parse_box, parse_point
from grbstation.units import parse_seconds

Archive = Annotated[Path, typer.Option(metavar="DIR", help="The folder of products.")]
Product = Annotated[
    list[str] | None, typer.Option(help="An instrument or a product, or part of one: GLM, RadC, ABI-L1b-RadM1.")
]
Band = Annotated[list[str] | None, typer.Option(help="Such as 13, C02, 7,13 or 1-6.")]
Platform = Annotated[list[str] | None, typer.Option(help="Such as G19, ISS or TIMED.")]
Start = Annotated[
    str | None,
    typer.Option("--start", "--since", metavar="TIME", help="In UTC: 2026-03-01T18:30, 2026-060, today or 6h."),
]
End = Annotated[
    str | None, typer.Option("--end", "--until", metavar="TIME", help="Files that start before this, or on this date.")
]
Box = Annotated[
    str | None, typer.Option(metavar="W,S,E,N", help="Files that see any of this box, in degrees: -125,32,-114,42.")
]
Point = Annotated[
    str | None, typer.Option(metavar="LAT,LON", help="Files that see this place: 37.77,-122.42 or 37.77N,122.42W.")
]
Timeout = Annotated[str, typer.Option(metavar="TIME", help="How long the server may be silent.")]


def make_filter(
    product: list[str] | None, band: list[str] | None, platform: list[str] | None, start: str | None, end: str | None
) -> filters.Filter:
    now = datetime.now(UTC)
    chosen = filters.Filter(
        filters.parse_products(product or ()),
        parsed("--band", filters.parse_bands, band or ()),
        parsed("--platform", filters.parse_platforms, platform or ()),
        to_ms(parsed("--start", filters.parse_time, start, now)) if start else filters.EARLIEST_MS,
        to_ms(parsed("--end", filters.parse_time, end, now, True)) if end else filters.LATEST_MS,
    )
    if chosen.start_ms >= chosen.end_ms:
        raise StationError(f"--start ({iso(chosen.start_ms)}) must be before --end ({iso(chosen.end_ms)})")
    return chosen


def make_area(bbox: str | None, point: str | None) -> list[Shape] | None:
    if bbox is not None and point is not None:
        raise StationError("give only one of --bbox and --point")
    if point is not None:
        return [Shape.of([parsed("--point", parse_point, point)])]
    return None if bbox is None else [parsed("--bbox", parse_box, bbox)]


def timeout_s(text: str) -> float:
    if not 0 < (seconds := parsed("--timeout", parse_seconds, text)) <= 3600:
        raise StationError("--timeout must be more than 0, and an hour at most")
    return seconds


def open_to_read(archive: Path) -> Database:
    if catalogue_path(archive).exists():
        database = Database(archive, read_only=True)
        if database.version:
            return database
        database.close()
    from grbstation.archive.rebuild import survey

    return survey(archive)
