"""A file's header and the times of its samples."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from grbstation.guvi.container import Container, Unreadable, opened
from grbstation.guvi.names import Name
from grbstation.product import Identity
from grbstation.units import parse_ordinal_time


@dataclass(frozen=True)
class Header:
    start: datetime | None
    stop: datetime | None
    first_orbit: int | None
    last_orbit: int | None

    @property
    def span_s(self) -> float | None:
        """None unless both times are there, and in order."""
        return (
            (self.stop - self.start).total_seconds() if self.start and self.stop and self.stop >= self.start else None
        )


def read_header(file: Container) -> Header:
    def time(name: str) -> datetime | None:
        match = re.fullmatch(r"([0-9]{13})[0-9.]* ?(?:UTC?|Z)?", (file.text(name) or "").upper())
        return parse_ordinal_time(match[1]) if match else None

    first, last = (file.number(f"{end}_ORBIT_NUMBER") for end in ("STARTING", "STOPPING"))
    # Until December 2007 they were signed 16-bit numbers. A file of one orbit stops at 0, or where it starts.
    first, last = (value % 65536 if value and -32768 <= value < 0 else value for value in (first, last or first))
    return Header(time("STARTING_TIME"), time("STOPPING_TIME"), *(None if n is None else int(n) for n in (first, last)))


@dataclass(frozen=True)
class Samples:
    times_s: np.ndarray  # since 1970, NaN where there is none
    radiance: str  # the variable's name

    def completeness(self, header: Header) -> float | None:
        """A short orbit keeps its count of samples and spaces them more closely."""
        times_s = np.sort(self.times_s[np.isfinite(self.times_s)])
        if not header.span_s:
            return None
        spacing_s = float(np.median(np.diff(times_s))) if times_s.size > 1 else 0.0
        return min(1.0, times_s.size * spacing_s / header.span_s)


def read_samples(file: Container, header: Header) -> Samples | None:
    """None for a layout that is not known."""
    names = set(file.names())
    if names >= {"YEAR_DAY", "DOY_DAY", "TIME_DAY", "DISK_INTENSITY_DAY"}:
        years, days, seconds = (file.values(f"{name}_DAY") for name in ("YEAR", "DOY", "TIME"))
        radiance = "DISK_INTENSITY_DAY"
    elif names >= {"DOY", "TIME", "RADIANCEDATA"} and header.start:
        days, seconds, radiance = file.values("DOY"), file.values("TIME") / 1000, "RADIANCEDATA"
        years = header.start.year + (days < header.start.timetuple().tm_yday - 300)
    else:
        return None
    if not np.shape(years) == days.shape == seconds.shape:
        raise Unreadable("its samples' years, days and times differ in number")
    whole_years = np.clip(np.nan_to_num(years), 1, 9998).astype(np.int64)
    new_year_s = (whole_years - 1970).astype("datetime64[Y]").astype("datetime64[s]").astype(np.int64)
    within_s = (np.clip(days, -999, 999) - 1) * 86400 + np.clip(seconds, -1e8, 1e8)
    return Samples(np.where(np.isnan(years), np.nan, new_year_s + within_s).ravel(), radiance)


def describe(path: Path, name: Name) -> tuple[Identity, float | None]:
    """For the catalogue: the identity and completeness, from the header or, failing that, the name."""
    identity = name.identity()
    with suppress(Unreadable), opened(path) as file:
        header = read_header(file)
        if header.span_s is not None:
            identity = name.identity(header.start, header.stop)
        samples = read_samples(file, header)
        return identity, samples.completeness(header) if samples else None
    return identity, None


def last_orbit(path: Path, name: Name) -> int:
    """Only the first generation of names can say that a file spans orbits."""
    with suppress(Unreadable), opened(path) as file:
        header = read_header(file)
        if header.first_orbit == name.first_orbit:
            return max(name.last_orbit, header.last_orbit or 0)
    return name.last_orbit
