"""What each stage tells the supervisor about itself, a few times a second. Counters are totals since it started."""

from typing import TypedDict

from grbstation.station.wire.states import State


class InterferenceReport(TypedDict):
    level_db: float  # while it is on, over the signal and noise in the band
    offset_hz: float | None  # from the tuned frequency; None inside the band
    time_ratio: float
    harmful: bool  # more than the demodulator stands
    description: str
    advice: str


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
    erased_ratio: float
    dishes_esn0_db: list[float | None]
    interference: InterferenceReport | None
    level_dbfs: float | None
    clipped_ratio: float | None
    spectrum_db: list[float]
    peak_spectrum_db: list[float]  # the highest that each bin has been in the last seconds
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
