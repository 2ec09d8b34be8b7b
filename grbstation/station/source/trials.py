"""Trying samples in another way than they were given. Only frames that decode count as success."""

import numpy as np

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.formats.samples import to_complex
from grbstation.inputs.layout import Layout
from grbstation.station.source.frontend import SampleFrontEnd

PROBE_BYTES = 12 << 20
MAX_SAMPLES = 1 << 21
TRIAL_S = 0.1  # holds a search at the start, and a glance for a carrier that came late
_NEIGHBOUR_SAMPLES = 1 << 16


def decodes(channels: list[np.ndarray], rate_hz: float, downlink: Downlink) -> bool:
    try:
        downlinks.check_sample_rate(downlink, rate_hz)
        front_end = SampleFrontEnd(downlink, rate_hz, len(channels))
    except StationError:
        return False
    if front_end.feed([each[:MAX_SAMPLES] for each in channels]).good:
        return True
    # A flush searches every sample since the last glance, which is most of the cost of trying noise.
    signals = [each["signal"] for each in front_end.report("", is_brief=True)]
    is_heard = any(each and (each["esn0_db"] is not None or each["locked"]) for each in signals)
    return (is_heard or front_end.seconds < 0.9 * TRIAL_S) and bool(front_end.flush().good)


def count_channels(data: bytes, layout: Layout, downlink: Downlink) -> int:
    assert layout.sample_format
    is_one = decodes(layout.sample_format.decode(data), layout.sample_rate_hz or 0, downlink)
    return 1 if is_one or not holds_two_channels(data, layout, downlink) else 2


def holds_two_channels(data: bytes, layout: Layout, downlink: Downlink) -> bool:
    """Whether a recording that does not say, and gives nothing as one channel, is two with their samples in turn."""
    assert layout.sample_format
    channels = layout.sample_format.decode(data, 2)
    if len(channels[0]) < _NEIGHBOUR_SAMPLES or _are_one_signal(*channels):
        return False
    return decodes(channels, layout.sample_rate_hz or 0, downlink)


def _are_one_signal(even: np.ndarray, odd: np.ndarray) -> bool:
    """One channel at twice the rate would decode as two as well. In it, each sample is as like the next as the last."""
    first, second = (
        np.nan_to_num(to_complex(each[-_NEIGHBOUR_SAMPLES:]), posinf=0, neginf=0).astype(complex)
        for each in (even, odd)
    )
    first, second = first - first.mean(), second - second.mean()
    power = np.vdot(first, first).real
    within, across = np.vdot(first, second), np.vdot(second[:-1], first[1:])
    return bool(abs(within) > 0.2 * power and abs(within - across) < 0.05 * power)
