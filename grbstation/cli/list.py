"""`grbstation list`: what the archive holds, and what it lacks."""

import json
import signal
import sys
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from grbstation import filters
from grbstation.archive.database import Database, check_archive, check_owner
from grbstation.archive.gaps import find_gaps
from grbstation.archive.query import all_series, count_files, find_files
from grbstation.archive.times import iso, to_ms
from grbstation.cli import choosing
from grbstation.errors import StationError, parsed
from grbstation.geography.shapes import Shape
from grbstation.geography.typed import describe_point, parse_point

_TABLE_ROWS = 1000
_GAP_FIELDS = ("product", "platform", "band", "missing")
_Row = dict[str, Any]


def command(
    archive: choosing.Archive,
    product: choosing.Product = None,
    band: choosing.Band = None,
    platform: choosing.Platform = None,
    start: choosing.Start = None,
    end: choosing.End = None,
    bbox: choosing.Box = None,
    point: choosing.Point = None,
    gaps: Annotated[bool, typer.Option("--gaps", help="Show what is missing against the schedule.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON array.")] = False,
    limit: Annotated[
        int | None,
        typer.Option(min=0, help=f"Show only the newest rows: {_TABLE_ROWS} in a table unless told. 0 is all."),
    ] = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="First make the catalogue agree with the files.")] = False,
) -> None:
    """List the archive's products, or the gaps between them."""
    now = datetime.now(UTC)
    chosen = choosing.make_filter(product, band, platform, start, end)
    if sum([bbox is not None, point is not None, gaps]) > 1:
        raise StationError("give only one of --bbox, --point and --gaps")
    place = None if point is None else parsed("--point", parse_point, point)
    area = choosing.make_area(bbox, point)
    check_archive(archive)
    if rebuild:
        _rebuild(archive)
    if limit is None:
        limit = 0 if as_json else _TABLE_ROWS
    limit = min(limit, sys.maxsize)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # for `| head`

    with closing(choosing.open_to_read(archive)) as database:
        if gaps:
            up_to_now = start and filters.parse_age(start) is not None
            _show_gaps(database, archive, chosen, to_ms(now) if up_to_now else None, limit, as_json)
        elif not _show_files(database, archive, chosen, area, limit, as_json) and place:
            _note(f"--point was read as {describe_point(place)}.")


def _note(text: str) -> None:
    sys.stdout.flush()
    print(text, file=sys.stderr)


def _rebuild(archive: Path) -> None:
    from grbstation.archive.rebuild import rebuild

    check_owner(archive)
    tally = rebuild(archive)
    if tally["damaged"]:
        _note("The damaged catalogue was set aside. What was delivered is no longer known, and will be sent again.")
    changes = ", ".join(f"{tally[kind]:,} {kind}" for kind in ("added", "moved", "changed", "dropped", "unreadable"))
    _note(f"Rebuilt the catalogue: {changes}.")


def _show_files(
    database: Database, archive: Path, chosen: filters.Filter, area: list[Shape] | None, limit: int, as_json: bool
) -> bool:
    """Returns whether there were any."""
    files = (_completed(file, as_json) for file in find_files(database, archive, chosen, limit, area))
    if as_json:
        return _print_json(files)
    folder = f"{archive.absolute()}/"
    rows = [
        (
            *(_clock(file["start"]), file["product"], file["platform"], file["band"], f"{file['size']:,}"),
            *(_completeness(file), file["path"].removeprefix(folder)),
        )
        for file in files
    ]
    _print_table(("START (UTC)", "PRODUCT", "PLATFORM", ">BAND", ">BYTES", ">COMPLETE", "FILE"), rows)
    if not rows:
        _note_nothing(database)
    elif len(rows) == limit and area:
        _note(f"These are the newest {limit:,}, and there may be more. --limit 0 shows all.")
    elif len(rows) == limit and (total := count_files(database, chosen)) > limit:
        _note(f"These are the newest {limit:,} of {total:,} files. --limit 0 shows all.")
    return bool(rows)


def _completed(file: _Row, checksum: bool) -> _Row:
    if file["md5"]:
        return file
    from grbstation.archive.rebuild import inspect

    return file | inspect(Path(file["path"]), file["instrument"], checksum)


def _completeness(file: _Row) -> str | None:
    if not file["has_metadata"]:
        return "no metadata"
    share = file["completeness"]
    # A file with any loss must not be rounded up to whole.
    return None if share is None else "100%" if share >= 1 else f"{min(share, 0.999):.1%}"


def _show_gaps(
    database: Database, archive: Path, chosen: filters.Filter, now_ms: int | None, limit: int, as_json: bool
) -> None:
    from grbstation.archive.orbits import find_missing_orbits

    gaps = sorted([*find_gaps(database, chosen, now_ms), *find_missing_orbits(database, archive, chosen)])
    rows: list[_Row] = [
        {"product": gap.product, "platform": gap.platform or None, "band": gap.band or None}
        | {"start": iso(gap.start_ms), "end": iso(gap.end_ms), "missing": gap.missing}
        | ({"first_orbit": gap.orbits[0], "last_orbit": gap.orbits[-1]} if gap.orbits else {})
        for gap in gaps[-limit:]
    ]
    if as_json:
        _print_json(rows)
        return
    headings = ("FROM (UTC)", "UNTIL", "PRODUCT", "PLATFORM", ">BAND", ">MISSING", "ORBITS")
    columns = len(headings) - all("first_orbit" not in row for row in rows)
    _print_table(
        headings[:columns],
        [
            (*map(_clock, (row["start"], row["end"])), *map(row.get, _GAP_FIELDS), _orbits(row))[:columns]
            for row in rows
        ],
    )
    if gaps:
        shown = f" These are the newest {limit:,}; --limit 0 shows all." if len(gaps) > len(rows) else ""
        _note(f"Gaps: {len(gaps):,}. Files missing: {sum(gap.missing for gap in gaps):,}.{shown}")
    elif count_files(database, chosen):
        _note("No gaps.")
    else:
        _note_nothing(database)


def _orbits(row: _Row) -> str | None:
    return "-".join(dict.fromkeys(str(row[key]) for key in ("first_orbit", "last_orbit") if key in row)) or None


def _note_nothing(database: Database) -> None:
    products = ", ".join(sorted({series["product"] for series in all_series(database)}))
    _note(f"No file matches. The archive holds {products}." if products else "The archive holds no products.")


def _clock(time: str) -> str:
    return time[:19].replace("T", " ")


def _print_json(rows: Iterable[_Row]) -> bool:
    opening = "["
    for row in rows:
        sys.stdout.write(f"{opening}\n{json.dumps(row)}")
        opening = ","
    print("[]" if opening == "[" else "\n]")
    return opening != "["


def _print_table(headings: tuple[str, ...], rows: list[tuple[Any, ...]]) -> None:
    """A heading that starts with > is of a column set to the right. rich would take seconds for 1,000 rows."""
    if not rows:
        return
    cells = [[heading.lstrip(">") for heading in headings], *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    form = "  ".join(f"{{:{'>' * name.startswith('>')}{width}}}" for name, width in zip(headings, widths, strict=True))
    sys.stdout.writelines(form.format(*row).rstrip() + "\n" for row in cells)


def _cell(value: object) -> str:
    text = "-" if value is None else str(value)
    return text if text.isprintable() else ascii(text)
