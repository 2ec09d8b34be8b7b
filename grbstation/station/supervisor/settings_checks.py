"""Mistakes that show only across sections, or against the files that the settings name."""

import re
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

from grbstation import downlinks
from grbstation.config.document import Place
from grbstation.config.keys import read_public_key, read_secret_key
from grbstation.config.load import read_settings, unknown_word
from grbstation.config.settings import Settings
from grbstation.config.sources import AnySource, LinkSource, RecordingSource, SoapySource, UdpSource
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.inputs.recording import check_format_name, check_recording, is_pipe, open_recording
from grbstation.noaa.layout import DOWNLINK as BUCKETS_DOWNLINK
from grbstation.sandbox import explain
from grbstation.station.supervisor.machine_checks import folders, listeners, refusals

Problems = Iterator[tuple[Place, str]]
T = TypeVar("T")
_VARIABLE = re.compile(r"\$\{?[A-Za-z_]\w*\}?|%[A-Za-z_]\w*%")
_SATELLITE_BAND_HZ = (1660e6, 1720e6)  # anything else is taken for the output of a converter
_LEAST_SEARCH_HZ = 1.5e6


def load_settings(path: Path, on_this_machine: bool = False) -> Settings:
    """Raises StationError, with a line for each mistake."""
    return read_settings(path, lambda each: chain(find_conflicts(each), refusals(each) if on_this_machine else ()))


def find_conflicts(settings: Settings) -> Problems:
    if settings.downlink not in downlinks.NAMES:
        yield ("downlink",), unknown_word(settings.downlink, downlinks.BROADCAST_NAMES)
        return
    downlink = downlinks.load(settings.downlink)
    yield from _try(("downlink",), Downlink.need_signal, downlink)
    if not settings.sources:
        yield ("sources",), "list at least one source"
    names = settings.source_names
    for index, source in enumerate(settings.sources):
        if names[index] in names[:index]:
            yield ("sources", index, "name"), f"another source is already named {names[index]!r}"
        for place, problem in _source_problems(source, downlink):
            yield ("sources", index, *place), problem
    yield from _shared_ports(settings)
    for place, folder in folders(settings):
        # A folder that an earlier release made under such a name is still used.
        if (variable := _VARIABLE.search(str(folder))) and not folder.exists():
            yield place, f"{variable[0]} is not expanded here: write the whole path, or ~ for the home folder"

    forwarding = settings.forward.rhcp or settings.forward.lhcp
    if not (settings.output or settings.record or settings.link or forwarding):
        yield (), "nothing would be kept: add `output:` with a `folder:`, or record, forward or link"
    for key in ("announce", "on_file", "delivery", "backfill", "web", "imagery"):
        if getattr(settings, key) and not settings.output:
            yield (key,), "this needs `output:`, since no files are made without it"
    if settings.backfill and downlink.name != BUCKETS_DOWNLINK:
        yield ("backfill",), f"NOAA's buckets hold no products of {downlink.title}"
    if forwarding and "cadu" not in downlink.units:
        yield ("forward",), "only GRB's CADUs can be forwarded"
    if settings.link:
        yield from _try(("link", "secret_key"), read_secret_key, settings.link.secret_key)
        yield from _try(("link", "station_key"), read_public_key, settings.link.station_key)
    yield from _try(("products", "tables"), downlink.check_products, settings.products)
    yield from _try(("products", "instruments"), partial(check_instruments, downlink), settings.products.instruments)
    if settings.on_file and not shutil.which(program := settings.on_file.command[0]):
        yield ("on_file", "command"), f"{program} is not found, or is not a program"
    yield from _delivery_problems(settings)


def _delivery_problems(settings: Settings) -> Problems:
    if not (settings.delivery and settings.output):
        return
    from grbstation.delivery.sender import resolve_destination

    yield from _try(
        ("delivery", "destination"), partial(resolve_destination, settings.output.folder), settings.delivery
    )
    for key in ("password_file", "key_file", "known_hosts"):
        try:
            if path := getattr(settings.delivery, key):
                path.stat()
        except OSError as error:
            yield ("delivery", key), f"cannot read {path}: {explain(error, path)}"


def check_instruments(downlink: Downlink, chosen: tuple[str, ...]) -> None:
    known = [*downlink.instruments, *(name for each in downlinks.broadcasts() for name in each.instruments)]
    if unknown := [name for name in chosen if name not in known]:
        raise StationError(unknown_word(unknown[0], list(dict.fromkeys(known))))
    if not set(chosen) & set(downlink.instruments):
        raise StationError(f"none of the chosen instruments is on {downlink.title}, so no file would be made")


def _try(place: Place, check: Callable[[T], object], value: T | None) -> Problems:
    try:
        if value is not None:
            check(value)
    except StationError as error:
        yield place, str(error)


def _source_problems(source: AnySource, downlink: Downlink) -> Problems:
    if isinstance(source, RecordingSource) and (problems := list(_try(("format",), check_format_name, source.format))):
        yield from problems
    elif isinstance(source, SoapySource):
        yield from _try(("sample_rate",), partial(downlinks.check_sample_rate, downlink), source.sample_rate)
        for key in ("frequency", "downconverter", "bandwidth"):
            if (value := getattr(source, key)) and value < 100e3:
                yield (key,), f"{value:g} Hz is too low: give the unit, as in {value:g} MHz"
        if problem := _off_frequency(source, downlink):
            yield ("frequency",), problem
    elif isinstance(source, LinkSource):
        yield from _try(("secret_key",), read_secret_key, source.secret_key)
        for index, path in enumerate(source.dish_keys):
            yield from _try(("dish_keys", index), read_public_key, path)
    elif isinstance(source, RecordingSource) and is_pipe(str(source.path)):
        if source.loop:
            yield ("loop",), "a pipe cannot be played twice"
    elif isinstance(source, RecordingSource):

        def check(path: Path) -> None:
            with open_recording(str(path), source.sample_rate, source.format, source.channels) as recording:
                check_recording(downlink, recording, "sample_rate")

        yield from _try(("path",), check, source.path)


def _off_frequency(source: SoapySource, downlink: Downlink) -> str | None:
    if not (downlink.signal and source.frequency and _SATELLITE_BAND_HZ[0] < source.frequency < _SATELLITE_BAND_HZ[1]):
        return None
    right_hz = downlink.signal.frequency_hz
    if abs(source.frequency - right_hz) <= max(
        (source.sample_rate - min(downlink.signal.symbol_rates_hz)) / 2, _LEAST_SEARCH_HZ
    ):
        return None
    return (
        f"{downlink.title} is on {right_hz / 1e6:g} MHz, which a radio tuned to {source.frequency / 1e6:g} MHz cannot "
        "take in at this sample rate: leave frequency out"
    )


def _shared_ports(settings: Settings) -> Problems:
    taken: dict[tuple[bool, object], Place] = {}
    for place, section, address in sorted(
        listeners(settings), key=lambda each: (each[0][0] != "monitor", each[0][0] == "sources")
    ):
        first = taken.setdefault((isinstance(section, UdpSource), address), place)
        if first != place:
            yield place, f"{address} is already used under {first[0]}"
