"""Symbols to an IQ recording, through the channel: raw, SigMF or WAV, with one channel or two."""

import itertools
import json
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from grbstation.errors import StationError
from grbstation.formats.samples import FORMATS_BY_NAME, USUAL_FORMATS, SampleFormat
from grbstation.simulate.channel import Channel, Impairments

SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data")
CONTAINER_SUFFIXES = (*SIGMF_SUFFIXES, ".wav")

_LEAK_PHASE_RAD = 1.0
# The two carriers come from different modulators, and share no clock.
_SECOND_OFFSET_HZ, _SECOND_CLOCK_PPM = 170.0, 0.4


@dataclass(frozen=True)
class Radio:
    sample_rate_hz: float
    frequency_hz: float
    sample_format: SampleFormat = USUAL_FORMATS["cs16"]
    impairments: Impairments = field(default_factory=Impairments)
    isolation_db: float = math.inf  # between two channels; 0 is a dual linear feed
    second_dish: tuple[float, float] | None = None  # its Es/N0, and how many samples later it has the one carrier


def choose_format(path: Path, name: str | None) -> SampleFormat:
    """By `name` if there is one, or else by the extension. SigMF and WAV hold cs16 unless told otherwise."""
    suffix = path.suffix.lower()
    by_suffix = FORMATS_BY_NAME.get(suffix[1:])
    chosen = FORMATS_BY_NAME.get(name.strip().lower()) if name else by_suffix or USUAL_FORMATS["cs16"]
    if chosen is None:
        raise StationError(f"unknown sample format {name!r}: choose {', '.join(USUAL_FORMATS)}")
    if by_suffix not in (None, chosen):
        raise StationError(f"--format {name} contradicts the extension of {path.name}")
    if suffix == ".wav" and chosen.name == "cs8":
        raise StationError("WAV has no signed 8-bit samples: choose cu8, cs16 or cf32")
    return chosen


def receive(
    transmitters: Sequence[Iterable[np.ndarray]], symbol_rate_hz: float, radio: Radio, roll_off: float = 0.25
) -> Iterator[np.ndarray]:
    """The radio's samples, a row a sample, until a transmitter runs out of symbols."""
    first = radio.impairments
    second = replace(
        first,
        seed=first.seed + 1_000_003,
        offset_hz=first.offset_hz + _SECOND_OFFSET_HZ,
        clock_error_ppm=first.clock_error_ppm + _SECOND_CLOCK_PPM,
    )
    if radio.second_dish:
        esn0_db, delay = radio.second_dish
        second = replace(first, dish=2, esn0_db=esn0_db, delay_samples=max(delay, 0))
        first, transmitters = replace(first, dish=1, delay_samples=max(-delay, 0)), itertools.tee(transmitters[0])
    channels = [
        Channel(symbol_rate_hz, radio.sample_rate_hz, each, roll_off) for each in (first, second)[: len(transmitters)]
    ]
    streams = [_through(channel, symbols) for channel, symbols in zip(channels, transmitters, strict=True)]
    dtype = f"{radio.sample_format.kind}{radio.sample_format.value_bytes}"
    held = [np.zeros(0, np.complex64) for _ in streams]
    while True:
        behind = min(range(len(held)), key=lambda index: len(held[index]))
        if (more := next(streams[behind], None)) is None:
            return
        held[behind] = more
        if count := min(map(len, held)):
            ready, held = [each[:count] for each in held], [each[count:] for each in held]
            mixed = _leak(ready, radio.isolation_db) if len(ready) == 2 else ready
            yield np.hstack([channel.quantize(each, dtype) for channel, each in zip(channels, mixed, strict=True)])


def _through(channel: Channel, symbols: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    yield from map(channel.transmit, symbols)
    yield channel.flush()


def _leak(pair: list[np.ndarray], isolation_db: float) -> list[np.ndarray]:
    """A lossless feed, which keeps the noise of the two channels independent and as strong as it was."""
    ratio = 10 ** (-isolation_db / 20)
    own, other = (
        np.float32(1 / math.hypot(1, ratio)),
        np.complex64(np.exp(1j * _LEAK_PHASE_RAD) * ratio / math.hypot(1, ratio)),
    )
    return [own * pair[0] + other * pair[1], own * pair[1] - other.conjugate() * pair[0]]


def write_recording(
    path: Path, blocks: Iterable[np.ndarray], radio: Radio, start: datetime, seconds: float | None = None
) -> int:
    """Write up to `seconds` of the blocks, as the extension says, and return the number of samples."""
    suffix = path.suffix.lower()
    limit = None if seconds is None else round(seconds * radio.sample_rate_hz)
    count, channels = 0, 1
    with (path.with_suffix(".sigmf-data") if suffix in SIGMF_SUFFIXES else path).open("wb") as file:
        for block in blocks:
            channels = block.shape[1] // 2
            if suffix == ".wav" and not count:
                file.write(_wav_header(radio, channels, 0))
            block = block[: None if limit is None else limit - count]
            file.write(block.data)
            count += len(block)
            if count == limit:
                break
        if suffix == ".wav" and file.seekable():
            file.seek(0)
            file.write(_wav_header(radio, channels, count))
    if suffix in SIGMF_SUFFIXES:
        path.with_suffix(".sigmf-meta").write_text(_sigmf_metadata(radio, channels, start), "utf-8")
    return count


def _wav_header(radio: Radio, channels: int, samples: int) -> bytes:
    """Past 4 GiB it is RF64, whose sizes take the place of a JUNK chunk."""
    value_bytes, rate = radio.sample_format.value_bytes, round(radio.sample_rate_hz)
    row_bytes = 2 * channels * value_bytes
    data_bytes = samples * row_bytes
    riff_bytes = data_bytes + 72
    long = riff_bytes >= 1 << 32
    encoding = 3 if radio.sample_format.kind == "f" else 1
    return b"".join(
        [
            struct.pack("<4sI4s", b"RF64" if long else b"RIFF", 0xFFFFFFFF if long else riff_bytes, b"WAVE"),
            struct.pack("<4sIQQQI", b"ds64" if long else b"JUNK", 28, riff_bytes, data_bytes, samples, 0),
            struct.pack(
                "<4sIHHIIHH", b"fmt ", 16, encoding, 2 * channels, rate, rate * row_bytes, row_bytes, 8 * value_bytes
            ),
            struct.pack("<4sI", b"data", 0xFFFFFFFF if long else data_bytes),
        ]
    )


def _sigmf_metadata(radio: Radio, channels: int, start: datetime) -> str:
    kind, value_bytes = radio.sample_format.kind, radio.sample_format.value_bytes
    top = {
        "core:version": "1.0.0",
        "core:datatype": f"c{kind}{8 * value_bytes}{'_le' * (value_bytes > 1)}",
        "core:sample_rate": radio.sample_rate_hz,
        "core:num_channels": channels,
        "core:recorder": "grbstation simulate",
    }
    capture = {
        "core:sample_start": 0,
        "core:frequency": radio.frequency_hz,
        "core:datetime": f"{start:%Y-%m-%dT%H:%M:%S.%f}Z",
    }
    return json.dumps({"global": top, "captures": [capture], "annotations": []}, indent=2) + "\n"
