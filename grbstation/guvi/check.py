"""`inspect` for a GUVI file: what it holds, and where it breaks the document."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from grbstation.findings import Findings, row
from grbstation.guvi.container import Container, Unreadable, is_netcdf, opened
from grbstation.guvi.contents import Header, Samples, read_header, read_samples
from grbstation.guvi.names import INSTRUMENT, PLATFORM, Name, parse_name

_CHANNELS = ("121.6nm", "130.4nm", "135.6nm", "LBHshort", "LBHlong")
_MAX_CHANNELS = 256  # a whole spectrum has 176
_SLACK_S = 60
# Kp and Ap end at 9 and 400 by definition. The highest daily F10.7 on record, in a flare, is 939.
_INDICES = {"F10_7_81_DAY": (50, 400), "F10_7_DAILY": (50, 1000), "KP_3_HOUR": (0, 9), "KP_DAILY": (0, 9)}
_INDICES["AP_DAILY"] = (0, 400)


def inspect_file(path: Path) -> Findings | None:
    name = parse_name(path.name)
    if not (name or _says_timed(path)):
        return None
    values: dict[str, Any] = {"kind": name.product if name else INSTRUMENT, "instrument": INSTRUMENT}
    errors: list[str] = []
    warnings = [] if name else ["The name has none of GUVI's three forms, so the file is not catalogued."]
    try:
        with opened(path) as file:
            header = read_header(file)
            values |= {"orbit": header.first_orbit, "last_orbit": header.last_orbit}
            values |= {"start": _iso(header.start), "end": _iso(header.stop)}
            errors += _header_errors(file, header)
            errors += _name_errors(file, header, name) if name else []
            warnings += _index_warnings(file)
            if samples := read_samples(file, header):
                values |= _sample_values(file, header, samples)
                errors += _sample_errors(file, header, samples)
            else:
                warnings.append("Its layout is not known, so only the name and the header were checked.")
    except Unreadable as error:
        errors.append(f"The file cannot be read: {error}.")
    lines = [*_lines(values), *(f"Error: {text}" for text in errors), *(f"Warning: {text}" for text in warnings)]
    return Findings(lines, values | {"errors": errors, "warnings": warnings}, bool(errors))


def _says_timed(path: Path) -> bool:
    if is_netcdf(path):
        with suppress(Unreadable), opened(path) as file:
            return (file.text("MISSION") or "").upper() == PLATFORM
    return False


def _iso(time: datetime | None, precision: str = "seconds") -> str | None:
    return time and time.isoformat(timespec=precision).replace("+00:00", "Z")  # type: ignore[return-value]


def _header_errors(file: Container, header: Header) -> Iterator[str]:
    if (mission := file.text("MISSION") or "").upper() != PLATFORM:
        yield f"MISSION is {mission!r}, not TIMED."
    for item, time in (("STARTING_TIME", header.start), ("STOPPING_TIME", header.stop)):
        if not time:
            yield f"{item} is {file.text(item) or ''!r}, not a time as yyyydddhhmmss."
    if header.start and header.stop and header.stop < header.start:
        yield f"It stops ({_iso(header.stop)}) before it starts ({_iso(header.start)})."
    if header.first_orbit is None:
        yield "STARTING_ORBIT_NUMBER is missing, or not a number."
    elif (header.last_orbit or 0) < header.first_orbit:
        yield f"Its last orbit ({header.last_orbit}) is before its first ({header.first_orbit})."


def _name_errors(file: Container, header: Header, name: Name) -> Iterator[str]:
    pairs: dict[str, tuple[object, object]] = {"orbit": (name.first_orbit, header.first_orbit)}
    if name.last_orbit > name.first_orbit:
        pairs["last orbit"] = name.last_orbit, header.last_orbit
    if name.has_clock:
        pairs |= {"start": (_iso(name.start), _iso(header.start)), "stop": (_iso(name.stop), _iso(header.stop))}
    elif header.start and header.stop and not (name.start <= header.stop and header.start < name.stop):
        pairs["day"] = name.start.date(), header.start.date()
    own = parse_name((file.text("FILENAME") or "").rpartition("/")[2])
    if own and own.generation == name.generation:
        pairs |= {"kind": (name.product, own.product), "version": (name.version, own.version)}
        if replace(own, product=name.product, version=name.version) != name and all(a == b for a, b in pairs.values()):
            yield f"The header's FILENAME is another orbit's: {file.text('FILENAME')!r}."
    for what, (named, held) in pairs.items():
        if held is not None and named != held:
            yield f"The name gives the {what} as {named}, but the header as {held}."


def _index_warnings(file: Container) -> Iterator[str]:
    for item, (least, most) in _INDICES.items():
        value = file.number(item)
        if value is None and file.text(item):
            yield f"{item} is {file.text(item)!r}, not a number."
        elif value is not None and not least <= value <= most:
            copied = " It repeats F10_7_DAILY." * (item != "F10_7_DAILY" and value == file.number("F10_7_DAILY"))
            yield f"{item} is {value:g}, outside the plausible {least} to {most}.{copied}"


def _sample_values(file: Container, header: Header, samples: Samples) -> dict[str, Any]:
    radiances = file.values(samples.radiance)
    if radiances.ndim < 2 or radiances.shape[-1] > _MAX_CHANNELS:
        raise Unreadable(f"the last dimension of {samples.radiance} is not one of channels")
    channels = []
    for number in range(radiances.shape[-1]):
        good = (channel := radiances[..., number])[np.isfinite(channel)]
        name = _CHANNELS[number] if number < len(_CHANNELS) and radiances.shape[-1] <= 6 else "?"
        figures: dict[str, Any] = {"mean": np.mean, "min": np.min, "max": np.max}
        channels.append({"name": name} | {key: float(of(good)) if good.size else None for key, of in figures.items()})
    times_s = samples.times_s[np.isfinite(samples.times_s)]
    first, last = (_sample_time(of(times_s)) if times_s.size else None for of in (np.min, np.max))
    values = {"samples": samples.times_s.size, "first": first, "last": last}
    return values | {"completeness": samples.completeness(header), "channels": channels}


def _sample_time(time_s: float) -> str | None:
    with suppress(OverflowError):
        return _iso(datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(time_s)), "milliseconds")
    return None


def _sample_errors(file: Container, header: Header, samples: Samples) -> Iterator[str]:
    if header.start and header.span_s is not None:
        offsets_s = samples.times_s - header.start.timestamp()
        if outside := np.count_nonzero((offsets_s < -_SLACK_S) | (offsets_s > header.span_s + _SLACK_S)):
            yield f"Samples more than a minute outside the header's times: {outside:,}."
    for name in [name for name in file.names() if "LATITUDE" in name]:
        if impossible := np.count_nonzero(np.abs(file.values(name)) > 90):
            yield f"Latitudes beyond 90° in {name}: {impossible:,}."


def _lines(values: dict[str, Any]) -> Iterator[str]:
    yield f"{values['kind']}, from {PLATFORM}"
    if (orbit := values.get("orbit")) is not None:
        yield row("Orbit", str(orbit) if orbit == values["last_orbit"] else f"{orbit} to {values['last_orbit']}")
    if values.get("start") and values.get("end"):
        yield row("Times", f"{values['start']} to {values['end']}")
    if "samples" not in values:
        return
    yield row("Samples", f"{values['samples']:,}" + f", {values['first']} to {values['last']}" * bool(values["first"]))
    if values["completeness"] is not None:
        yield row("Completeness", f"{values['completeness']:.0%}")
    yield "Channels, in rayleighs"
    for each in values["channels"]:
        figures = "no values" if each["mean"] is None else "mean {mean:.3f}, from {min:.3f} to {max:.3f}".format(**each)
        yield row(each["name"].replace("?", "unnamed"), figures)
