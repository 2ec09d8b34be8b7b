"""`grbstation backfill`: fetch from NOAA's buckets what the archive lacks."""

import signal
import time
from contextlib import ExitStack, closing
from typing import Annotated

import typer

from grbstation import filters
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import Database, check_archive, check_owner
from grbstation.archive.profile import read_profile
from grbstation.archive.rebuild import reconcile
from grbstation.cli import choosing, display
from grbstation.config.backfill import parse_bucket, parse_rate
from grbstation.config.placeholders import check_template
from grbstation.config.settings import DEFAULT_TEMPLATE
from grbstation.errors import StationError, parsed
from grbstation.noaa import holes, layout
from grbstation.noaa.backfill import Backfill, sole_backfill

_SHOWN_PROBLEMS = 20


def command(
    archive: choosing.Archive,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="URL", help="s3://BUCKET or https://HOST/BUCKET. By default NOAA's bucket."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would be fetched, and change nothing.")] = False,
    product: choosing.Product = None,
    band: choosing.Band = None,
    platform: choosing.Platform = None,
    start: choosing.Start = None,
    end: choosing.End = None,
    max_rate: Annotated[str | None, typer.Option(metavar="RATE", help="Such as 5MB/s or 40Mbit/s.")] = None,
    template: Annotated[str | None, typer.Option(help="Subfolders. By default the station's own.")] = None,
    timeout: choosing.Timeout = "20s",
) -> None:
    """Fetch the products that are missing or incomplete from NOAA's open buckets."""
    chosen = choosing.make_filter(product, band, platform, start, end)
    address = parsed("--from", parse_bucket, source) if source else None
    rate = parsed("--max-rate", parse_rate, max_rate) if max_rate else None
    check_archive(archive)
    profile = read_profile(archive)
    if profile and profile.downlink != layout.DOWNLINK:
        profile = None
    if template is not None:
        template = parsed("--template", check_template, template)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    problems = []
    with ExitStack() as stack:
        progress = stack.enter_context(display.progress_bars())
        task = progress.add_task("Listing", total=None, detail="")
        backfill = Backfill(archive, address, choosing.timeout_s(timeout), lambda size: progress.advance(task, size))
        if dry_run:
            database = stack.enter_context(closing(choosing.open_to_read(archive)))
        else:
            check_owner(archive)
            catalogue = stack.enter_context(Catalogue(archive))
            stack.enter_context(sole_backfill(archive))
            reconcile(catalogue, thorough=False)
            database = catalogue.database
        wanted = holes.selected(profile.selection) if profile else holes.already_held(database, chosen)
        _check_choice(chosen, wanted)
        if not (spans := holes.spans_of_archive(database, chosen, round(time.time() * 1000))):
            raise StationError("the archive has no GRB product to take the times from: give --start")
        if template is None:
            template = profile.template if profile else _template(database)
        plan = backfill.plan(database, spans, chosen, wanted)
        total_bytes = sum(copy.size_bytes for _, copy in plan)
        progress.update(task, description="Fetching", total=total_bytes)
        try:
            for copy, problem in () if dry_run else backfill.fetch(catalogue, plan, template, rate):
                progress.update(task, detail=copy.name[:48])
                problems += [f"{copy.name}: {problem}"] * bool(problem)
        except StationError as error:
            problems.insert(0, str(error))
        except KeyboardInterrupt:
            problems.insert(0, "it was stopped; run it again to go on")

    if dry_run:
        print("".join(f"{bucket.url(copy)}\n" for bucket, copy in plan), end="")
        print(f"Would fetch {display.plural(len(plan), 'file')} ({total_bytes / 1e6:,.1f} MB).")
    elif plan:
        files, size_bytes = backfill.counts["backfilled_files"], backfill.counts["backfilled_bytes"]
        print(f"Fetched {files:,} of {display.plural(len(plan), 'file')} ({size_bytes / 1e6:,.1f} MB).")
    else:
        print("Nothing to fetch: for these products and times, the bucket has no file that the archive needs.")
    if backfill.ignored_keys:
        print(f"Passed over {display.plural(backfill.ignored_keys, 'key')} not named or placed as NOAA's files are.")
    if problems:
        raise StationError("\n  ".join(["the backfill is not complete:", *problems[:_SHOWN_PROBLEMS]]))


def _check_choice(chosen: filters.Filter, wanted: holes.Wanted) -> None:
    named = list(filter(filters.Filter(chosen.products, chosen.bands).wants, layout.kinds()))
    if not named:
        raise StationError("--product and --band match nothing that NOAA's buckets hold")
    if not any(map(wanted, named)):
        raise StationError("the station is set to make none of these products, so none is fetched")


def _template(database: Database) -> str:
    """Of an archive that does not say: flat if its newest file lies at the top, and otherwise the default."""
    newest = database.value("SELECT path FROM files WHERE series NOT NULL ORDER BY id DESC LIMIT 1")
    return "" if newest and "/" not in newest else DEFAULT_TEMPLATE
