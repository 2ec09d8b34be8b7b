"""`grbstation audit`: our files against NOAA's, value by value."""

import json
import random
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from grbstation.archive.database import check_archive
from grbstation.archive.query import find_files
from grbstation.cli import choosing, display
from grbstation.config.backfill import parse_bucket
from grbstation.errors import StationError, parsed
from grbstation.station.wire.logs import one_line

_NOT_SETTLED = 2  # since status 1 says that a value differs
_SHOWN = 30
_WORDS = {
    "identical": "identical",
    "identical_but_for_losses": "identical but for known losses",
    "different": "DIFFERENT",
    "not_at_noaa": "not found at NOAA",
    "unreadable": "could not be compared",
}

_Row = dict[str, Any]


def command(
    archive: choosing.Archive,
    against: Annotated[
        str | None,
        typer.Option(metavar="URL_OR_FOLDER", help="NOAA's files. By default its bucket for each file's satellite."),
    ] = None,
    product: choosing.Product = None,
    band: choosing.Band = None,
    platform: choosing.Platform = None,
    start: choosing.Start = None,
    end: choosing.End = None,
    bbox: choosing.Box = None,
    point: choosing.Point = None,
    sample: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only so many files, chosen at random.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    timeout: choosing.Timeout = "20s",
) -> None:
    """Compare the archive's files with NOAA's. Status 1 means that a value published as good differs."""
    from grbstation.noaa import audit, holes

    try:
        chosen, area = choosing.make_filter(product, band, platform, start, end), choosing.make_area(bbox, point)
        timeout_s = choosing.timeout_s(timeout)
        check_archive(archive)
        reference: audit.Reference
        if against and "://" not in against:
            reference = audit.FolderReference(Path(against))
        else:
            reference = audit.BucketReference(
                parsed("--against", parse_bucket, against) if against else None, timeout_s
            )
        with closing(choosing.open_to_read(archive)) as database:
            usual_platform = holes.present_platform(database)[0]
            found = filter(audit.can_be_audited, find_files(database, archive, chosen, None, area))
            files = audit.sample(found, sample or audit.MAX_FILES + 1, random.Random())
        if not 0 < len(files) <= audit.MAX_FILES:
            raise StationError(
                f"more than {audit.MAX_FILES:,} files match: give --sample or a shorter time"
                if files
                else "no netCDF file that was received from GRB matches, so there is nothing to compare"
            )
    except StationError as error:
        print(f"grbstation: {error}", file=sys.stderr)
        raise typer.Exit(_NOT_SETTLED) from None

    rows: list[_Row] = []
    trouble = None
    with display.progress_bars() as progress:
        task = progress.add_task("Comparing", total=len(files), detail="")
        try:
            for row in audit.audit(files, reference, usual_platform):
                rows.append(row)
                progress.update(task, advance=1, detail=row["name"][:48])
        except StationError as error:
            trouble = str(error)
    tally = Counter(dict.fromkeys(audit.VERDICTS, 0))
    tally.update(row["verdict"] for row in rows)
    if not trouble and tally["not_at_noaa"] == len(rows):
        trouble = "NOAA's copy of none of the files was found, so nothing was compared"
    if as_json:
        print(json.dumps({"version": audit.VERSION, "summary": tally, "error": trouble, "files": rows}, indent=1))
    else:
        print("\n".join(map(one_line, _report(rows, tally))))
    if trouble:
        print(f"grbstation: {trouble}", file=sys.stderr)
    raise typer.Exit(1 if tally["different"] else _NOT_SETTLED if trouble or tally["unreadable"] else 0)


def _section(title: str, lines: list[str]) -> list[str]:
    more = [f"  and {len(lines) - _SHOWN:,} more, which --json lists"] * (len(lines) > _SHOWN)
    return [title, *(f"  {line}" for line in lines[:_SHOWN]), *more] if lines else []


def _report(rows: list[_Row], tally: Counter[str]) -> list[str]:
    differences = [
        f"{row['name']}: {each['variable'] or 'all'}: {each['reason']}"
        + f" ({each['values']:,} values differ)" * (each["values"] > 1)
        for row in rows
        for each in row.get("differences", ())
    ]
    attributes: dict[str, tuple[int, str]] = {}
    for file, each in ((row["name"], each) for row in rows for each in row.get("attributes", ())):
        name = f"{each['variable'] or ''}:{each['attribute']}"
        count, example = attributes.get(name, (0, f"{file}: ours {each['ours']!r}, NOAA's {each['noaa']!r}"))
        attributes[name] = count + 1, example
    absent = Counter(name for row in rows for name in row.get("absent_variables", ()))
    compared, lost = (sum(row.get(key, 0) for row in rows) for key in ("compared", "lost"))
    return [
        *_section("Values published as good that differ from NOAA's", differences),
        *_section(
            "Attributes that differ",
            [f"{name} in {display.plural(count, 'file')}, as in {text}" for name, (count, text) in attributes.items()],
        ),
        *_section(
            "Variables that only NOAA's files have",
            [f"{name} in {display.plural(n, 'file')}" for name, n in absent.items()],
        ),
        *_section(
            "Not compared", [f"{row['name']}: {row['reason']}" for row in rows if row["verdict"] == "unreadable"]
        ),
        "Summary",
        display.row(
            "Files", ", ".join(f"{count:,} {_WORDS[verdict]}" for verdict, count in tally.items() if count) or "none"
        ),
        display.row("Values", f"{compared:,} compared, {lost:,} known to be lost"),
        *[display.row("Next", "please send us what `grbstation support-bundle` packs")] * bool(differences),
    ]
