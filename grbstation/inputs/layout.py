"""What a container's header, or a file's name, says about the samples in it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from grbstation.formats.samples import FORMATS_BY_NAME, SampleFormat


@dataclass
class Layout:
    """None means that it does not say."""

    container: str
    sample_format: SampleFormat | None = None
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    channels: int = 1
    # Where the data lies: offset and length in bytes, with None for "to the end".
    spans: list[tuple[int, int | None]] = field(default_factory=lambda: [(0, None)])
    notes: list[str] = field(default_factory=list)


# gqrx_20220222_120000_1686600000_14000000_fc.raw
_GQRX = re.compile(r"gqrx_(?:iq_)?\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
# SatDump's 2022-02-22_12-00-00_14000000SPS_1686600000Hz.cs16, and names such as grb_14Msps.cs16
_RATE = re.compile(r"(?<![\d.,])(\d{1,12}(?:\.\d{1,9})?)[ _]?([km]?)sps")
_FREQUENCY = re.compile(r"(?<![\d.,])(\d{1,12}(?:\.\d{1,9})?)([kmg]?)hz")
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def layout_from_name(name: str) -> Layout:
    name = name.lower()
    layout = Layout("raw", FORMATS_BY_NAME.get(Path(name).suffix[1:]))
    if gqrx := _GQRX.search(name):
        layout.sample_format = layout.sample_format or FORMATS_BY_NAME["cf32"]
        layout.frequency_hz, layout.sample_rate_hz = float(gqrx[1]), float(gqrx[2])
    else:
        layout.sample_rate_hz, layout.frequency_hz = (
            round(float(found[1]) * _SCALES[found[2]], 3) if (found := pattern.search(name)) else None
            for pattern in (_RATE, _FREQUENCY)
        )
    return layout
