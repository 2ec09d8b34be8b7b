"""Applying the settings to an open radio.

Most drivers ignore what they cannot do, so each setting is first checked against what the radio says it has. A setting
that it lacks is a StationError. Whatever else goes wrong is the driver's RuntimeError, and may pass.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from grbstation.config.sources import SoapySource
from grbstation.errors import StationError
from grbstation.inputs.soapy.drivers import Driver
from grbstation.inputs.soapy.gains import set_gain
from grbstation.inputs.soapy.ranges import RX, choose, listed, ranges_of, spans, within

log = logging.getLogger(__name__)

# Airspy and RTL-SDR; bladeRF, whose biastee_tx is the transmitter's; SDRplay; HackRF, on its only port; others.
_BIAS_TEE_KEYS = ("biastee", "biastee_rx", "biast_ctrl", "bias_tx", "bias_tee", "bias")
_MAX_RATE_ROUNDING = 0.05


def tune(device: Any, driver: Driver, settings: SoapySource, frequency_hz: float) -> float:
    """Returns the true sample rate. `frequency_hz` is at the radio's input."""
    available = device.getNumChannels(RX)
    if max(settings.channels) >= available:
        raise StationError(f"the radio has no channel {max(settings.channels)}; it has {listed(range(available))}")
    _write_driver_settings(device, settings.settings)
    antennas = settings.antenna * len(settings.channels)
    for index, channel in enumerate(settings.channels):
        if antennas:
            device.setAntenna(RX, channel, choose("antenna", antennas[index], device.listAntennas(RX, channel)))
        rate_hz = _set_rate(device, driver, channel, settings)
        rate_hz *= _set_frequency(device, channel, frequency_hz, settings)
        _set_bandwidth(device, channel, settings.bandwidth, max(rate_hz, settings.sample_rate))
        set_gain(device, driver, channel, settings.gain)
    return rate_hz


def switch_bias_tee(device: Any, driver: Driver, channels: Sequence[int], on: bool) -> None:
    if (model := device.getHardwareKey()).lower() in driver.models_without_bias_tee:
        if on:
            raise StationError(f"a {model} has no bias tee: use a power inserter")
        return
    switched = False
    for scope in [(), *((RX, channel) for channel in channels)]:
        keys = {info.key.lower(): info.key for info in device.getSettingInfo(*scope)}
        if key := next((keys[name] for name in _BIAS_TEE_KEYS if name in keys), None):
            device.writeSetting(*scope, key, "true" if on else "false")
            switched = True
    if on and not switched:
        known = listed(info.key for info in device.getSettingInfo())
        raise StationError(f"the radio's driver has no bias tee: use a power inserter. Its settings are {known}")


def _write_driver_settings(device: Any, settings: dict[str, str]) -> None:
    known = {info.key.lower(): info.key for info in device.getSettingInfo()} if settings else {}
    for key, value in settings.items():
        if key.lower() not in known:  # some drivers take settings that they do not list
            log.warning("The radio does not list the setting %r; it lists %s", key, listed(known.values()))
        # Drivers compare with "true" or with "false", so True would be either.
        device.writeSetting(known.get(key.lower(), key), value.lower() if value.lower() in ("true", "false") else value)


def _set_rate(device: Any, driver: Driver, channel: int, settings: SoapySource) -> float:
    wanted_hz, ranges = settings.sample_rate, ranges_of(device.getSampleRateRange(RX, channel))
    refusal = f"the radio cannot sample at {wanted_hz / 1e6:g} MS/s; it has {spans(ranges, 1e6)} MS/s"
    # HackRF lists whole megahertz but takes any rate, so the list alone refuses nothing.
    if driver.echoes_any_rate and not within(wanted_hz, ranges):
        raise StationError(refusal)
    try:
        device.setSampleRate(RX, channel, wanted_hz)
    except RuntimeError:
        if within(wanted_hz, ranges):
            raise
        raise StationError(refusal) from None
    rate_hz: float = device.getSampleRate(RX, channel) or wanted_hz
    if not abs(rate_hz / wanted_hz - 1) <= _MAX_RATE_ROUNDING:
        raise StationError(f"{refusal}, and chose {rate_hz / 1e6:g}")
    return rate_hz


def _set_frequency(device: Any, channel: int, frequency_hz: float, settings: SoapySource) -> float:
    """Returns how much faster the radio's clock runs than its driver believes."""
    ranges = ranges_of(device.getFrequencyRange(RX, channel))
    if not within(frequency_hz, ranges):
        hint = "check frequency and downconverter" if settings.downconverter else "it needs a downconverter"
        raise StationError(
            f"the radio cannot tune to {frequency_hz / 1e6:g} MHz, only {spans(ranges, 1e6)} MHz: {hint}"
        )
    left_ppm = settings.ppm
    if left_ppm and device.hasFrequencyCorrection(RX, channel):
        device.setFrequencyCorrection(RX, channel, left_ppm)
        left_ppm -= device.getFrequencyCorrection(RX, channel)  # RTL-SDR takes only whole numbers
    clock_ratio = 1 + left_ppm * 1e-6
    device.setFrequency(RX, channel, frequency_hz / clock_ratio)
    return clock_ratio


def _set_bandwidth(device: Any, channel: int, wanted_hz: float | None, rate_hz: float) -> None:
    ranges = ranges_of(device.getBandwidthRange(RX, channel))
    if wanted_hz:
        if ranges and not min(ranges)[0] <= wanted_hz <= max(high for _, high in ranges):
            raise StationError(f"the radio has no bandwidth of {wanted_hz / 1e6:g} MHz, only {spans(ranges, 1e6)} MHz")
        device.setBandwidth(RX, channel, wanted_hz)
    # Left alone, some radios cut into the signal, and others fold noise onto it.
    elif widest_hz := max((min(high, rate_hz) for low, high in ranges if low <= rate_hz), default=0):
        with suppress(RuntimeError):
            device.setBandwidth(RX, channel, widest_hz)
