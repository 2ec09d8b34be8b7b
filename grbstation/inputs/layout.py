"""What a container's header, or a file's name, says about the samples in it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from grbstation.formats.samples import READ_FORMATS_BY_NAME, SampleFormat

ReadAt = Callable[[int, int], bytes]  # offset and length to bytes, fewer at the end of the file
Span = tuple[int, int | None]  # offset and length in bytes, with None for "to the end"


@dataclass
class Layout:
    """None means that it does not say."""

    container: str
    sample_format: SampleFormat | None = None
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    channels: int = 1
    spans: list[Span] = field(default_factory=lambda: [(0, None)])  # where the data lies
    walk: Callable[[ReadAt], Iterator[Span]] | None = None  # in their place, where they are found only on the way
    channels_are_known: bool = True
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes and len(self.notes) < _MAX_NOTES:
            self.notes.append(text)


_MAX_NOTES = 10
# sigdigger_20220308_165547Z_14000000_1686600000_float32_iq.raw
_SIGDIGGER = re.compile(r"sigdigger_(?:\d{8}_\d{6}z_)?(\d{1,12})_(\d{1,12})_float32_iq")
# gqrx_20220222_120000_1686600000_14000000_fc.raw
_GQRX = re.compile(r"gqrx_(?:iq_)?\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
# SatDump's 2022-02-22_12-00-00_14000000SPS_1686600000Hz.cs16, and names such as grb_14Msps.cs16
_RATE = re.compile(r"(?<![\d.,])(\d{1,12}(?:\.\d{1,9})?)[ _]?([km]?)sps")
_FREQUENCY = re.compile(r"(?<![\d.,])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)hz")
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def layout_from_name(name: str) -> Layout:
    name = name.lower()
    layout = Layout("raw", READ_FORMATS_BY_NAME.get(Path(name).suffix[1:]), channels_are_known=False)
    if sigdigger := _SIGDIGGER.search(name):
        layout.sample_format = READ_FORMATS_BY_NAME["cf32"]
        layout.sample_rate_hz, layout.frequency_hz = float(sigdigger[1]), float(sigdigger[2])
    elif gqrx := _GQRX.search(name):
        layout.sample_format = layout.sample_format or READ_FORMATS_BY_NAME["cf32"]
        layout.frequency_hz, layout.sample_rate_hz = float(gqrx[1]), float(gqrx[2])
    else:
        layout.sample_rate_hz, layout.frequency_hz = (
            round(float(found[1]) * _SCALES[found[2]], 3) if (found := pattern.search(name)) else None
            for pattern in (_RATE, _FREQUENCY)
        )
    return layout
