"""Mistakes that show only across sections, or against the files that the settings name."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from grbstation.config.document import Place
from grbstation.config.keys import read_public_key, read_secret_key
from grbstation.config.settings import GVAR_INSTRUMENTS, Settings
from grbstation.config.sources import AnySource, LinkSource, RecordingSource, SoapySource, UdpSource
from grbstation.downlinks import DOWNLINKS, Downlink
from grbstation.errors import StationError
from grbstation.inputs.recording import is_pipe, open_recording

Problems = Iterator[tuple[Place, str]]
T = TypeVar("T")


def find_conflicts(settings: Settings) -> Problems:
    if not settings.sources:
        yield ("sources",), "list at least one source"
    names = settings.source_names
    for index, source in enumerate(settings.sources):
        if names[index] in names[:index]:
            yield ("sources", index, "name"), f"another source is already named {names[index]!r}"
        for place, problem in _source_problems(source, DOWNLINKS[settings.downlink]):
            yield ("sources", index, *place), problem
    yield from _shared_ports(settings)

    forwarding = settings.forward.rhcp or settings.forward.lhcp
    if not (settings.output or settings.record or settings.link or forwarding):
        yield (), "nothing would be kept: add `output:` with a `folder:`, or record, forward or link"
    for key in ("announce", "on_file", "delivery"):
        if getattr(settings, key) and not settings.output:
            yield (key,), "this needs `output:`, since no files are made without it"
    if forwarding and settings.downlink != "grb":
        yield ("forward",), "only GRB's CADUs can be forwarded"
    if settings.link:
        yield from _try(("link", "secret_key"), read_secret_key, settings.link.secret_key)
        yield from _try(("link", "station_key"), read_public_key, settings.link.station_key)
    yield from _try(("products", "tables"), check_tables, settings.products.tables)
    yield from _try(
        ("products", "instruments"), partial(check_instruments, settings.downlink), settings.products.instruments
    )
    if settings.on_file and not shutil.which(program := settings.on_file.command[0]):
        yield ("on_file", "command"), f"{program} is not found, or is not a program"
    yield from _delivery_problems(settings)


def _delivery_problems(settings: Settings) -> Problems:
    if not (settings.delivery and settings.output):
        return
    from grbstation.outputs.delivery.sender import resolve_destination

    yield from _try(
        ("delivery", "destination"), partial(resolve_destination, settings.output.folder), settings.delivery
    )
    for key in ("password_file", "key_file", "known_hosts"):
        try:
            if path := getattr(settings.delivery, key):
                path.stat()
        except OSError as error:
            yield ("delivery", key), f"cannot read {path}: {error.strerror}"


def check_instruments(downlink: str, chosen: tuple[str, ...]) -> None:
    if not any((name in GVAR_INSTRUMENTS) == (downlink == "gvar") for name in chosen):
        raise StationError(f"none of the chosen instruments is on {downlink.upper()}, so no file would be made")


def check_tables(folder: Path) -> None:
    from grbstation.grb.tables import load_tables

    load_tables(folder)


def _try(place: Place, check: Callable[[T], object], value: T | None) -> Problems:
    try:
        if value is not None:
            check(value)
    except StationError as error:
        yield place, str(error)


def _source_problems(source: AnySource, downlink: Downlink) -> Problems:
    if isinstance(source, SoapySource):
        yield from _try(("sample_rate",), downlink.check_sample_rate, source.sample_rate)
        for key in ("frequency", "downconverter", "bandwidth"):
            if (value := getattr(source, key)) and value < 100e3:
                yield (key,), f"{value:g} Hz is too low: give the unit, as in {value:g} MHz"
    elif isinstance(source, LinkSource):
        yield from _try(("secret_key",), read_secret_key, source.secret_key)
        for index, path in enumerate(source.dish_keys):
            yield from _try(("dish_keys", index), read_public_key, path)
    elif isinstance(source, RecordingSource) and is_pipe(str(source.path)):
        if source.loop:
            yield ("loop",), "a pipe cannot be played twice"
    elif isinstance(source, RecordingSource):

        def check(path: Path) -> None:
            with open_recording(str(path), source.sample_rate, source.format) as recording:
                downlink.check_recording(recording, "sample_rate")

        yield from _try(("path",), check, source.path)


def _shared_ports(settings: Settings) -> Problems:
    listeners = [(("monitor",), settings.monitor), (("announce",), settings.announce)]
    taken: dict[tuple[bool, object], Place] = {}
    for place, section in [*listeners, *((("sources", n), source) for n, source in enumerate(settings.sources))]:
        if address := getattr(section, "listen", None):
            first = taken.setdefault((isinstance(section, UdpSource), address), place)
            if first != place:
                yield (*place, "listen"), f"{address} is already used under {first[0]}"
