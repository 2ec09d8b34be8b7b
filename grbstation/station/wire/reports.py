"""What each stage tells the supervisor about itself, a few times a second. Counters are totals since it started."""

from typing import TypedDict

from grbstation.station.wire.states import State


class SignalReport(TypedDict):
    """As `layers.SignalStatus` and `scope.Glance`."""

    sample_rate_hz: float
    locked: bool
    esn0_db: float | None
    mean_esn0_db: float | None  # over the time in lock
    offset_hz: float | None
    clock_error_ppm: float | None
    modulation: str | None
    pilots: bool
    inverted: bool
    first_lock_s: float | None
    isolation_db: float | None
    other_modulation: str | None
    level_dbfs: float | None
    clipped_ratio: float | None
    spectrum_db: list[float]
    constellation: list[list[float]]  # I, Q pairs


class ChannelReport(TypedDict):
    source: str
    channel: int  # 0, or 1 for the second of two coherent channels
    state: State
    polarizations: list[str]  # as the frames say
    spacecraft_id: int | None
    framing: str | None  # of a source that is already demodulated
    signal: SignalReport | None  # of an IQ source
    seconds: float  # of stream time
    counts: dict[str, int]
    losses: dict[str, int]


class StageReport(TypedDict, total=False):
    counts: dict[str, int]
    losses: dict[str, int]
    depths: dict[str, int]  # by queue
    channels: list[ChannelReport]  # of a source stage
