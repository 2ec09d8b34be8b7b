"""Why a recording does not lock. A suspected rate or format is tried, so that advice is known to work."""

import numpy as np

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.formats.samples import RARE_FORMATS, SampleFormat, guess_format, to_complex
from grbstation.inputs.layout import Layout
from grbstation.station.source.sample_levels import glance
from grbstation.station.source.trials import MAX_SAMPLES, TRIAL_S, decodes
from grbstation.station.wire.reports import ChannelReport
from grbstation.station.wire.states import LOCKED_STATES

_MIN_SECONDS = 0.01  # two GRB frames and a half
_FORMAT_TRIAL_SAMPLES = 1 << 20
_HUMP_DB = 4.0
_WIDEST_HUMP = 0.7  # of the band; a radio's own filter passes more
_LINE_BINS = 1 << 16
# Radios run at round rates, and the symbol-rate line finds one to within the clock's error.
_ROUND_RATE_HZ = 10_000
_CLOCK_TOLERANCE = 200e-6


def diagnose(data: bytes, layout: Layout, downlink: Downlink, report: ChannelReport) -> str | None:
    """What the samples in `data` look like, given that nothing came of them. None if the state says it all."""
    assert layout.sample_format
    if report["state"] in LOCKED_STATES:
        return None
    if report["signal"] and (other := report["signal"]["other_modulation"]):
        return (
            f"The carrier is another DVB-S2 service: its headers say {other}, which is not {downlink.title}. "
            "Check the frequency and the satellite."
        )
    rate_hz = layout.sample_rate_hz or 0.0
    samples = layout.sample_format.decode(data, layout.channels)[0][:MAX_SAMPLES]
    if not len(samples):
        return "It is empty."
    if (samples[1:] == samples[:-1]).all():
        return "Every sample is zero." if not samples[0].any() else "Every sample has the same value."

    guessed = guess_format(data[: 1 << 20])
    if advice := _try_formats(data, layout, guessed, downlink):
        return advice
    values = to_complex(samples)
    if (invalid := float(np.mean(~np.isfinite(values)))) > 0.99:
        return f"{invalid:.0%} of the samples are NaN or infinite."
    seen = _describe(samples, invalid)
    if len(samples) < _MIN_SECONDS * rate_hz:
        return f"It is too short to hold a frame: {len(samples):,} samples. {seen}"
    if decodes([samples.ravel()[1:-1].reshape(-1, 2)], rate_hz, downlink):
        return f"It starts in the middle of a sample: it locks without its first {samples.itemsize} byte(s)."
    line = _symbol_rate_line(values)
    if advice := _try_rates(samples, line, rate_hz, downlink):
        return advice
    if guessed and guessed != layout.sample_format:
        # Signed bytes that are badly clipped look like unsigned ones, so what was seen is said too.
        name = layout.sample_format.name
        return f"The bytes look like {guessed.name}, not {name}, but no frame decodes as either. Read as {name}: {seen}"
    if cause := _blame_interference(report, downlink, line, rate_hz):
        return f"{cause} {seen}"
    return f"{_explain_carrier(samples, line, rate_hz, downlink, report)} {seen}"


def _describe(samples: np.ndarray, invalid: float) -> str:
    seen = glance(samples[len(samples) // 2 :]) or glance(samples)
    facts = [f"The level is {seen.level_dbfs:.0f} dBFS."] if seen else []
    if seen and seen.clipped_ratio > 0.02:
        facts.append(f"{seen.clipped_ratio:.0%} of the values are clipped: lower the gain.")
    if samples.dtype.kind != "f" and max(part.std() for part in samples[::16].T) < 1.5:
        facts.append("The samples use only the lowest bit or two: raise the gain.")
    if invalid:
        facts.append(f"{invalid:.2%} of the samples are NaN or infinite.")
    return " ".join(facts)


def _blame_interference(report: ChannelReport, downlink: Downlink, line: float | None, rate_hz: float) -> str | None:
    """Unless it is of a kind that the demodulator stands, and the signal is too weak anyway."""
    if not (signal := report["signal"]) or not (found := signal["interference"]):
        return None
    is_other_rate = line and not any(_near(rate, rate_hz) for rate in _sample_rates(line, downlink))
    if is_other_rate and found["offset_hz"] is None and found["time_ratio"] == 1:
        return None  # that is the carrier itself
    is_strong = signal["esn0_db"] is not None and signal["esn0_db"] >= downlink.need_signal().threshold_db + 0.5
    if not (found["harmful"] or is_strong):
        return None
    return f"The trouble is interference: {found['description']}. {found['advice']}"


def _explain_carrier(
    samples: np.ndarray, line: float | None, rate_hz: float, downlink: Downlink, report: ChannelReport
) -> str:
    name = downlink.title
    esn0_db = report["signal"]["esn0_db"] if report["signal"] else None
    right_rate = line and any(_near(rate, rate_hz) for rate in _sample_rates(line, downlink))
    if line and not right_rate and report["state"] != "too_weak":
        return (
            f"There is a carrier with a symbol every {1 / line:.3f} samples (or {1 / (1 - line):.3f}, if aliased), "
            f"which at this sample rate is not {name}'s symbol rate. No frame decodes at any rate that would fit it."
        )
    if esn0_db is not None and esn0_db < downlink.need_signal().threshold_db + 0.5:
        return (
            f"The signal is too weak: Es/N0 is about {esn0_db:.1f} dB, and {name} needs "
            f"{downlink.need_signal().threshold_db:.1f} dB. Check the dish's pointing, the feed and the amplifier."
        )
    if right_rate:
        return (
            f"A carrier with {name}'s symbol rate is there, but no frame decodes. It may be too weak, too far from "
            "the centre frequency, or mixed with the other polarization."
        )
    if share := _hump_share(samples):
        return (
            f"Something fills {share:.0%} of the band, which at this sample rate is {share * rate_hz / 1e6:.1f} MHz, "
            f"but no {name} frame decodes. Check the sample rate, the format and the frequency."
        )
    return f"It looks like noise only, with no {name} carrier. Check the frequency, the amplifier's power and the dish."


def _try_formats(data: bytes, layout: Layout, guessed: SampleFormat | None, downlink: Downlink) -> str | None:
    assert layout.sample_format
    count = min(max(round(TRIAL_S * (layout.sample_rate_hz or 0)), _FORMAT_TRIAL_SAMPLES), MAX_SAMPLES)
    for other in (each for each in (guessed, *RARE_FORMATS) if each and each != layout.sample_format):
        channels = other.decode(memoryview(data)[: other.sample_bytes * layout.channels * count], layout.channels)
        if decodes(channels, layout.sample_rate_hz or 0, downlink):
            return (
                f"The sample format is wrong: it locks as {other.name}, not as {layout.sample_format.name}. "
                f"Use --format {other.name}."
            )
    return None


def _try_rates(samples: np.ndarray, line: float | None, rate_hz: float, downlink: Downlink) -> str | None:
    # At two samples a symbol the line lies on the spectrum's edge, where it can cancel itself.
    twice = [2 * each for each in downlink.need_signal().symbol_rates_hz]
    # An estimate that close to it is less exact than the rate itself.
    estimates = _sample_rates(line, downlink) if line else ()
    for candidate in (
        *(next((each for each in twice if abs(each / rate - 1) < 3e-4), rate) for rate in estimates),
        *twice,
    ):
        if not _near(candidate, rate_hz) and decodes([samples], candidate, downlink):
            return (
                f"The sample rate is wrong: it locks at {candidate / 1e6:.6g} MS/s, not at {rate_hz / 1e6:.6g} MS/s. "
                f"Use --sample-rate {candidate:.0f}."
            )
    for other in downlinks.broadcasts():
        is_its_rate = line and any(_near(rate, rate_hz) for rate in _sample_rates(line, other))
        if other is not downlink and is_its_rate and decodes([samples], rate_hz, other):
            return f"The carrier has {other.title}'s symbol rate, and decodes as that: use --downlink {other.name}."
    return None


def _hump_share(samples: np.ndarray) -> float | None:
    """How much of the band stands well above the rest, unless that is next to all or none of it."""
    if not (seen := glance(samples[len(samples) // 2 :])):
        return None
    floor_db, top_db = np.percentile(seen.spectrum_db, [10, 85])
    share = float(np.mean(np.array(seen.spectrum_db) > (floor_db + top_db) / 2))
    return share if top_db - floor_db > _HUMP_DB and share < _WIDEST_HUMP else None


def _near(rate_hz: float, other_hz: float) -> bool:
    return abs(rate_hz / other_hz - 1) < _CLOCK_TOLERANCE


def _sample_rates(line: float, downlink: Downlink) -> list[float]:
    """The sample rates at which the downlink's symbol rate would show as this line, directly or as an alias."""
    symbol_rates = downlink.need_signal().symbol_rates_hz
    exact = [symbol_rate / share for symbol_rate in symbol_rates for share in (1 - line, line)]
    rounded = [(round(rate / _ROUND_RATE_HZ) * _ROUND_RATE_HZ, rate) for rate in exact if rate < 130e6]
    return [round_rate if _near(round_rate, rate) else round(rate) for round_rate, rate in rounded]


def _symbol_rate_line(values: np.ndarray) -> float | None:
    """The strongest line in the spectrum of the signal's power, in cycles a sample. Noise has none."""
    bins = min(_LINE_BINS, 1 << len(values).bit_length() - 1)
    rows, spectrum = values[: len(values) // bins * bins].reshape(-1, bins), np.zeros(bins // 2 + 1)
    for row in rows:  # one at a time, so that it stays in the cache
        row = (row if np.isfinite(row).all() else np.where(np.isfinite(row), row, 0)).astype(complex)
        row -= row.mean()
        power = row.real**2 + row.imag**2
        line = np.fft.rfft(power - power.mean())
        spectrum += line.real**2 + line.imag**2
    nearby_bins = spectrum[: bins // 2].reshape(-1, 256)
    ratio = (nearby_bins / (np.median(nearby_bins, axis=1, keepdims=True) + 1e-300)).ravel()
    ratio[: bins // 100] = 0  # gain changes and hum
    peak = int(ratio.argmax())
    # Noise averaged over n spectra stays under this in all of some 30,000 bins.
    if ratio[peak] < 1 + 6 / np.sqrt(len(rows)) + 22 / len(rows):
        return None
    nearby = np.arange(peak - 1, min(peak + 2, len(ratio)))
    return float(np.average(nearby, weights=np.maximum(ratio[nearby] - 1, 0))) / bins
