"""`grbstation render`: composites and regions of the ABI's scans."""

import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grbstation import filters
from grbstation.archive.query import Search, all_series, search
from grbstation.archive.times import to_ms
from grbstation.cli.choosing import open_to_read
from grbstation.errors import StationError, parsed
from grbstation.imagery.recipes import PLAIN, missing_extra
from grbstation.imagery.scans import Scan, group, identify

if TYPE_CHECKING:
    from grbstation.imagery.satpy_render import Task

_SCANS_BACK = 5  # for the newest that has a composite's bands
_TIME = "Of an archive, the scans that start {} this, written as for `list`."


def command(
    inputs: Annotated[list[Path], typer.Argument(metavar="FILES_OR_ARCHIVE", help="ABI files, or a folder of them.")],
    composite: Annotated[
        list[str], typer.Option(metavar="NAME", help=f"{', '.join(PLAIN)}, any of Satpy's, or a band such as C13.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the pictures.")],
    region: Annotated[
        str | None, typer.Option(metavar="WHERE", help="W,S,E,N; or LAT,LON,500km; or a Satpy area. By default, all.")
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The region's name, for the files' names.")] = None,
    resolution: Annotated[str | None, typer.Option(metavar="SIZE", help="Of a pixel, such as 2km.")] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="NAME", help="png (the default), geotiff or awips.")
    ] = None,
    sector: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only F, C, M1 or M2.")] = None,
    start: Annotated[str | None, typer.Option("--start", "--since", metavar="TIME", help=_TIME.format("from"))] = None,
    end: Annotated[str | None, typer.Option("--end", "--until", metavar="TIME", help=_TIME.format("before"))] = None,
    every: Annotated[bool, typer.Option("--all", help="Of an archive, every scan, not each sector's newest.")] = False,
) -> None:
    """Make composites, such as true colour or air mass, as PNG, GeoTIFF or AWIPS tiles. Needs the extra `imagery`."""
    from grbstation.config.fields import from_options
    from grbstation.config.imagery import ImageryOrder

    lists = {"composite": composite, "format": formats, "sector": sector}
    given = {key: ",".join(values) for key, values in lists.items() if values}
    order = from_options(ImageryOrder, given | {"region": region, "name": name, "resolution": resolution})
    now = datetime.now(UTC)
    times = filters.Filter(
        start_ms=to_ms(parsed("--start", filters.parse_time, start, now)) if start else filters.EARLIEST_MS,
        end_ms=to_ms(parsed("--end", filters.parse_time, end, now, True)) if end else filters.LATEST_MS,
    )
    for path in inputs:
        path.stat()  # for the usual message if it is missing
    if problem := missing_extra():
        raise StationError(problem)
    from grbstation.imagery.satpy_render import OutOfSight, render, tasks_of

    made = failed = 0
    for task in tasks_of(order):
        for scan in _scans(inputs, task, times, newest=not (every or start)):
            try:
                print(*render(task, scan, output), sep="\n", flush=True)
                made += 1
            except StationError as error:
                # Not every sector need have the region, or the bands.
                failed += not (isinstance(error, OutOfSight) or task.lacks(scan))
                print(f"No {task.recipe.name} of {scan}: {error}", file=sys.stderr)
    if failed or not made:
        raise StationError(f"{failed} of {made + failed} composites failed" if made else "no composite was made")


def _scans(inputs: list[Path], task: "Task", times: filters.Filter, newest: bool) -> Iterator[Scan]:
    files = sorted((identity.start, path) for path in inputs if path.is_file() and (identity := identify(path)))
    scans = list(group(path for _, path in files))
    for archive in filter(Path.is_dir, inputs):
        scans += _in_archive(archive, task, times, newest)
    scans = [scan for scan in scans if not task.order.sectors or scan.identity.sector in task.order.sectors]
    if not scans:
        raise StationError("found no such scan: give ABI L1b files under NOAA's names, or a folder of them")
    return iter(scans)


def _in_archive(archive: Path, task: "Task", times: filters.Filter, newest: bool) -> Iterator[Scan]:
    with closing(open_to_read(archive)) as database:
        held = {(each["product"], each["platform"]) for each in all_series(database) if each["instrument"] == "ABI"}
        for product, platform in sorted(each for each in held if each[1]):
            wanted = Search(replace(times, platforms=frozenset([platform])), products=[product], newest_first=newest)
            with closing(search(database, archive, wanted)) as files:
                scans = list(islice(group(Path(file.path) for file in files), _SCANS_BACK if newest else None))
            yield from sorted(scans, key=lambda scan: bool(task.lacks(scan)))[:1] if newest else scans
