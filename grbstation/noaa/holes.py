"""What to ask NOAA's buckets for, and which of their files the archive lacks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from grbstation.archive.database import Database
from grbstation.archive.tidying import SAME_START_MS, has_official_name, same_product
from grbstation.archive.times import from_ms, to_ms
from grbstation.filters import EARLIEST_MS, LATEST_MS, Filter
from grbstation.formats.files import read_reception
from grbstation.noaa import layout
from grbstation.noaa.bucket import Bucket, Copy
from grbstation.product import Selection

# With no times given, a longer silence than this parts two recordings, and is not a hole in one.
LONGEST_HOLE_MS = 7 * 86_400_000
_FIRST_MS = to_ms(datetime(2000, 1, 1, tzinfo=UTC))
_SCAN_MS = 600_000  # products that were on the air together start up to a full disk's time apart

Wanted = Callable[[dict[str, Any]], bool]  # of a row of `layout.kinds`


@dataclass(frozen=True)
class Span:
    platform: str | None  # None for whichever the bucket has
    start_ms: int
    end_ms: int  # included


def known_series(database: Database) -> list[dict[str, Any]]:
    """Of products that NOAA has too, even if their last file has gone."""
    return [dict(row) for row in database.rows("SELECT * FROM series") if row["product"] in layout.PRODUCTS]


def selected(selection: Selection) -> Wanted:
    return lambda kind: selection.wants(kind["instrument"], kind["sector"], kind["band"])


def already_held(database: Database, chosen: Filter) -> Wanted:
    """For an archive that does not say what it is for: its own kinds, unless the filter names only others."""
    series = known_series(database)
    held = {(each["product"], each["band"]) for each in series}
    names_others = not any(Filter(chosen.products, chosen.bands).wants(each) for each in series)
    return lambda kind: names_others or (kind["product"], kind["band"]) in held


def spans_of_archive(database: Database, chosen: Filter, now_ms: int) -> list[Span]:
    """The filter's times, or without a start, each stretch over which the archive has files."""
    series = known_series(database)
    platforms = sorted(chosen.platforms or {each["platform"] for each in series} - {None}) or [None]
    end_ms = min(chosen.end_ms - 1, now_ms) if chosen.end_ms != LATEST_MS else now_ms
    if chosen.start_ms != EARLIEST_MS:
        return [Span(platform, max(chosen.start_ms, _FIRST_MS), end_ms) for platform in platforms]
    spans = []
    for platform in platforms:
        own = [each["id"] for each in series if each["platform"] in (platform, None)]
        stretches = sorted(stretch for each in own for stretch in _stretches(database, each))
        joined: list[tuple[int, int]] = []
        for first, last in stretches:
            if joined and first - joined[-1][1] <= LONGEST_HOLE_MS:
                first, last = joined[-1][0], max(last, joined.pop()[1])
            joined.append((first, last))
        spans += [Span(platform, first - SAME_START_MS, min(last + SAME_START_MS, end_ms)) for first, last in joined]
    return [span for span in spans if _FIRST_MS <= span.start_ms <= span.end_ms]


def _stretches(database: Database, series: int) -> Iterator[tuple[int, int]]:
    """A few look-ups for each week, however many files there are."""
    query = "SELECT {}(start_ms) FROM files WHERE series = ? AND start_ms BETWEEN ? AND ?"
    after_ms = _FIRST_MS
    while (first := database.value(query.format("min"), series, after_ms, LATEST_MS)) is not None:
        last = database.value(query.format("max"), series, first, first + LONGEST_HOLE_MS)
        yield first, last
        after_ms = last + 1


def present_platform(database: Database) -> tuple[str | None, int]:
    """The satellite that the dish last received, and when it last received another."""
    latest: dict[str, int] = {}
    for series in known_series(database):
        query = "SELECT start_ms FROM files WHERE series = ? AND origin IS NULL ORDER BY start_ms DESC LIMIT 1"
        if series["platform"] and (start_ms := database.value(query, series["id"])):
            latest[series["platform"]] = max(start_ms, latest.get(series["platform"], 0))
    if not latest:
        return None, 0
    *others, platform = sorted(latest, key=latest.__getitem__)
    other_ms = max((latest[each] for each in others), default=0)
    # One satellite's broadcast has carried another's imager, and then both are present.
    return platform, other_ms if latest[platform] - other_ms > _SCAN_MS else 0


def missing_copies(
    database: Database, archive: Path, bucket: Bucket, span: Span, chosen: Filter, wanted: Wanted
) -> Iterator[Copy]:
    products = Filter(chosen.products, chosen.bands)
    kinds = (kind for kind in layout.kinds() if wanted(kind) and products.wants(kind))
    for folder in dict.fromkeys(layout.product_folder(kind["product"]) for kind in kinds):
        for copy in bucket.copies(folder, from_ms(span.start_ms), from_ms(span.end_ms)):
            kind = vars(copy.identity)
            is_asked = span.platform in (None, copy.identity.platform) and wanted(kind) and products.wants(kind)
            if is_asked and is_hole(database, archive, copy):
                yield copy


def is_hole(database: Database, archive: Path, copy: Copy) -> bool:
    for row in same_product(database, copy.identity, copy.suffix):
        if not (has_official_name(row["name"]) and (path := archive / row["path"]).is_file()):
            continue
        if not row["md5"]:  # a folder with no catalogue, of which only the names are known
            if not (reception := read_reception(path)) or reception.completeness == 1:
                return False
        elif row["completeness"] in (1, None) or not row["own"]:  # what somebody else put there is left alone
            return False
    return not _was_removed(database, copy)


def _was_removed(database: Database, copy: Copy) -> bool:
    if database.version < 2:
        return False
    identity, start_ms = copy.identity, to_ms(copy.identity.start)
    return bool(
        database.value(
            """SELECT 1 FROM series WHERE product = ?1 AND band IS ?2 AND coalesce(platform, ?3) = ?3
            AND (?4 < removed_until_ms OR EXISTS
            (SELECT 1 FROM removed WHERE series = series.id AND start_ms BETWEEN ?4 - ?5 AND ?4 + ?5))""",
            *(identity.product, identity.band, identity.platform, start_ms, SAME_START_MS),
        )
    )
