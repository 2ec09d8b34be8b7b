"""Applying the settings to an open radio.

Most drivers ignore what they cannot do, so each setting is first checked against what the radio says it has. A setting
that it lacks is a StationError. Whatever else goes wrong is the driver's RuntimeError, and may pass.
"""

import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from grbstation.config.sources import SoapySource
from grbstation.errors import StationError

log = logging.getLogger(__name__)

RX = 1  # SOAPY_SDR_RX
# Airspy and RTL-SDR; bladeRF, whose biastee_tx is the transmitter's; SDRplay; HackRF, on its only port; others.
_BIAS_TEE_KEYS = ("biastee", "biastee_rx", "biast_ctrl", "bias_tx", "bias_tee", "bias")
_ECHOES_ANY_RATE = ("airspy",)  # it reports the rate that was asked for, even one that the radio refused
_MAX_RATE_ROUNDING = 0.05

_Ranges = list[tuple[float, float]]


def tune(device: Any, settings: SoapySource, frequency_hz: float) -> float:
    """Returns the true sample rate. `frequency_hz` is at the radio's input."""
    available = device.getNumChannels(RX)
    if max(settings.channels) >= available:
        raise StationError(f"the radio has no channel {max(settings.channels)}; it has {_listed(range(available))}")
    _write_driver_settings(device, settings.settings)
    antennas = settings.antenna * len(settings.channels)
    for index, channel in enumerate(settings.channels):
        if antennas:
            device.setAntenna(RX, channel, _choose("antenna", antennas[index], device.listAntennas(RX, channel)))
        rate_hz = _set_rate(device, channel, settings)
        rate_hz *= _set_frequency(device, channel, frequency_hz, settings)
        _set_bandwidth(device, channel, settings.bandwidth, max(rate_hz, settings.sample_rate))
        _set_gain(device, channel, settings.gain)
    return rate_hz


def switch_bias_tee(device: Any, channels: Sequence[int], on: bool) -> None:
    switched = False
    for scope in [(), *((RX, channel) for channel in channels)]:
        keys = {info.key.lower(): info.key for info in device.getSettingInfo(*scope)}
        if key := next((keys[name] for name in _BIAS_TEE_KEYS if name in keys), None):
            device.writeSetting(*scope, key, "true" if on else "false")
            switched = True
    if on and not switched:
        known = _listed(info.key for info in device.getSettingInfo())
        raise StationError(f"the radio's driver has no bias tee: use a power inserter. Its settings are {known}")


def _write_driver_settings(device: Any, settings: dict[str, str]) -> None:
    known = {info.key.lower(): info.key for info in device.getSettingInfo()} if settings else {}
    for key, value in settings.items():
        if key.lower() not in known:  # some drivers take settings that they do not list
            log.warning("The radio does not list the setting %r; it lists %s", key, _listed(known.values()))
        # Drivers compare with "true" or with "false", so True would be either.
        device.writeSetting(known.get(key.lower(), key), value.lower() if value.lower() in ("true", "false") else value)


def _set_rate(device: Any, channel: int, settings: SoapySource) -> float:
    wanted_hz, ranges = settings.sample_rate, _ranges(device.getSampleRateRange(RX, channel))
    refusal = f"the radio cannot sample at {wanted_hz / 1e6:g} MS/s; it has {_spans(ranges, 1e6)} MS/s"
    # HackRF lists whole megahertz but takes any rate, so the list alone refuses nothing.
    if settings.device["driver"].lower() in _ECHOES_ANY_RATE and not _within(wanted_hz, ranges):
        raise StationError(refusal)
    try:
        device.setSampleRate(RX, channel, wanted_hz)
    except RuntimeError:
        if _within(wanted_hz, ranges):
            raise
        raise StationError(refusal) from None
    rate_hz: float = device.getSampleRate(RX, channel) or wanted_hz
    if not abs(rate_hz / wanted_hz - 1) <= _MAX_RATE_ROUNDING:
        raise StationError(f"{refusal}, and chose {rate_hz / 1e6:g}")
    return rate_hz


def _set_frequency(device: Any, channel: int, frequency_hz: float, settings: SoapySource) -> float:
    """Returns how much faster the radio's clock runs than its driver believes."""
    ranges = _ranges(device.getFrequencyRange(RX, channel))
    if not _within(frequency_hz, ranges):
        hint = "check frequency and downconverter" if settings.downconverter else "it needs a downconverter"
        raise StationError(
            f"the radio cannot tune to {frequency_hz / 1e6:g} MHz, only {_spans(ranges, 1e6)} MHz: {hint}"
        )
    left_ppm = settings.ppm
    if left_ppm and device.hasFrequencyCorrection(RX, channel):
        device.setFrequencyCorrection(RX, channel, left_ppm)
        left_ppm -= device.getFrequencyCorrection(RX, channel)  # RTL-SDR takes only whole numbers
    clock_ratio = 1 + left_ppm * 1e-6
    device.setFrequency(RX, channel, frequency_hz / clock_ratio)
    return clock_ratio


def _set_bandwidth(device: Any, channel: int, wanted_hz: float | None, rate_hz: float) -> None:
    ranges = _ranges(device.getBandwidthRange(RX, channel))
    if wanted_hz:
        if ranges and not min(ranges)[0] <= wanted_hz <= max(high for _, high in ranges):
            raise StationError(f"the radio has no bandwidth of {wanted_hz / 1e6:g} MHz, only {_spans(ranges, 1e6)} MHz")
        device.setBandwidth(RX, channel, wanted_hz)
    # Left alone, some radios cut into the signal, and others fold noise onto it.
    elif widest_hz := max((min(high, rate_hz) for low, high in ranges if low <= rate_hz), default=0):
        with suppress(RuntimeError):
            device.setBandwidth(RX, channel, widest_hz)


def _set_gain(device: Any, channel: int, gain: float | str | dict[str, float] | None) -> None:
    if gain is None:
        return
    if device.hasGainMode(RX, channel):
        device.setGainMode(RX, channel, gain == "auto")
    elif gain == "auto":
        span = _spans(_ranges([device.getGainRange(RX, channel)]))
        raise StationError(f"the radio has no automatic gain: give a gain of {span} dB")
    if isinstance(gain, dict):
        for name, gain_db in gain.items():
            _set_one_gain(device, channel, gain_db, _choose("gain", name, device.listGains(RX, channel)))
    elif not isinstance(gain, str):
        _set_one_gain(device, channel, gain)


def _set_one_gain(device: Any, channel: int, gain_db: float, *element: str) -> None:
    ranges = _ranges([device.getGainRange(RX, channel, *element)])
    if not _within(gain_db, ranges):
        raise StationError(f"the radio's {' '.join([*element, 'gain'])} is {_spans(ranges)} dB, not {gain_db:g}")
    device.setGain(RX, channel, *element, float(gain_db))


def _choose(what: str, wanted: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if choice.lower() == wanted.lower():
            return choice
    raise StationError(f"the radio has no {what} {wanted!r}; it has {_listed(choices)}")


def _ranges(ranges: Iterable[Any]) -> _Ranges:
    """A driver that does not say gives nothing, or 0 to 0."""
    return [(each.minimum(), each.maximum()) for each in ranges if each.minimum() or each.maximum()]


def _within(value: float, ranges: _Ranges) -> bool:
    return not ranges or any(low - 1e-6 <= value <= high + 1e-6 for low, high in ranges)


def _spans(ranges: _Ranges, unit: float = 1.0) -> str:
    return _listed(f"{low / unit:g}" + (f" to {high / unit:g}" if high > low else "") for low, high in sorted(ranges))


def _listed(choices: Iterable[object]) -> str:
    return ", ".join(map(str, choices)) or "none"
