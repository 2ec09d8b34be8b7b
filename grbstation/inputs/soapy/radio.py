"""An open radio and its stream, in the radio's own sample format."""

import logging
import re
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

import numpy as np

from grbstation.config.sources import SoapySource
from grbstation.errors import StationError
from grbstation.inputs.soapy.binding import module_version, native_format
from grbstation.inputs.soapy.drivers import peculiarities
from grbstation.inputs.soapy.gains import Gain, ladder, write_gain
from grbstation.inputs.soapy.ranges import RX, listed
from grbstation.inputs.soapy.tuning import switch_bias_tee, tune

log = logging.getLogger(__name__)

_TYPES = {"CS8": np.int8, "CU8": np.uint8, "CS16": np.int16, "CF32": np.float32}
_START_AHEAD_NS = 200_000_000
# What drivers say of a stream that they will never give, however often they are asked.
_NEVER = re.compile(r"invalid|unsupported|not supported", re.IGNORECASE)


class Radio:
    """Raises StationError if it cannot do what the settings ask, and RuntimeError if it is absent or fails."""

    def __init__(self, soapy: ModuleType, driver: str, settings: SoapySource, frequency_hz: float) -> None:
        self.driver = known = peculiarities(driver)
        self._channels = settings.channels
        streamed = sorted(settings.channels) if known.needs_channels_in_order else list(settings.channels)
        self.places = [settings.channels.index(each) for each in streamed]  # of the stream's channels, among ours
        self.has_time = not (known.loses_time_with_two_channels and len(streamed) > 1)
        with ExitStack() as stack:
            self.device = device = soapy.Device(_keywords(soapy, settings.device | {"driver": driver}))
            stack.callback(_quietly, device.close)
            self.name = f"{device.getDriverKey()} {device.getHardwareKey()}".strip()
            _refuse_if_too_old(soapy, driver, device, settings)
            self.sample_rate_hz = tune(device, known, settings, frequency_hz)
            self.ladder = ladder(device, known, streamed[0]) if settings.gain == "best" else None
            format_name, full_scale = _choose_format(soapy, device, streamed[0])
            self.full_scale = full_scale and full_scale * known.rail_share
            self.dtype = np.dtype(_TYPES[format_name])
            arguments = _keywords(soapy, dict(known.stream_defaults) | settings.stream)
            try:
                self.stream = device.setupStream(RX, format_name, streamed, arguments)
            except RuntimeError as error:
                if _NEVER.search(str(error)):
                    raise StationError(
                        f"the radio cannot stream channels {streamed} as {format_name}: {error}"
                    ) from None
                raise
            stack.callback(_quietly, device.closeStream, self.stream)
            if status := self._activate(soapy, timed=known.needs_timed_start and len(streamed) > 1):
                raise RuntimeError(f"its stream does not start: {soapy.errToStr(status)}")
            stack.callback(_quietly, device.deactivateStream, self.stream)
            if settings.bias_tee is not None:  # last, because a HackRF drops it while idle
                switch_bias_tee(device, known, settings.channels, settings.bias_tee)
            self.close = stack.pop_all().close

    def set_gain(self, gain: Gain) -> None:
        for channel in self._channels:
            write_gain(self.device, self.driver, channel, gain)

    def _activate(self, soapy: ModuleType, timed: bool) -> int:
        if timed:
            start_ns = self.device.getHardwareTime() + _START_AHEAD_NS
            return int(self.device.activateStream(self.stream, soapy.SOAPY_SDR_HAS_TIME, start_ns))
        try:
            return int(self.device.activateStream(self.stream))
        except RuntimeError as error:
            if "stream now" in str(error):  # UHD's words, behind another driver's name
                return self._activate(soapy, timed=True)
            raise


def check_without_radio(driver: str, settings: SoapySource) -> None:
    """What is known of the driver alone, so that it is said at the start even if the radio is absent."""
    known = peculiarities(driver)
    if known.has_one_channel_a_stream and len(settings.channels) > 1:
        raise StationError(f"the {driver} driver gives one channel a stream: list two sources")
    if known.stream_keys is not None and (unread := [key for key in settings.stream if key not in known.stream_keys]):
        log.warning(
            "The %s driver ignores %s in `stream`; it reads %s", driver, listed(unread), listed(known.stream_keys)
        )
    if known.loses_time_with_two_channels and len(settings.channels) > 1:
        log.info(
            "With two channels the %s driver reports no overflows: they show as lock_lost and missing_frames", driver
        )


def _refuse_if_too_old(soapy: ModuleType, driver: str, device: Any, settings: SoapySource) -> None:
    known = peculiarities(driver)
    wanted = ["stream two channels"] * (len(settings.channels) > 1) + ["switch the bias tee"] * bool(settings.bias_tee)
    if not (known.good_from and wanted):
        return
    # A module that was built by hand may give no version, so what it lists counts too.
    keys = {info.key for info in (*device.getSettingInfo(), *device.getStreamArgsInfo(RX, 0))}
    version = module_version(soapy, driver)
    if not keys & set(known.marks_of_good) and tuple(map(int, re.findall(r"\d+", version)[:3])) < known.good_from:
        raise StationError(
            f"this {driver} driver ({version or 'of no known version'}) cannot {' or '.join(wanted)}: that needs "
            f"{'.'.join(map(str, known.good_from))} or later. See docs/radios.md"
        )


def _choose_format(soapy: ModuleType, device: Any, channel: int) -> tuple[str, float | None]:
    native, full_scale = native_format(soapy, device, channel)
    offered = device.getStreamFormats(RX, channel)
    if native in _TYPES and (native in offered or not offered):
        return native, full_scale if full_scale > 0 and native != "CU8" else None
    for name in ("CS16", "CF32", "CS8", "CU8"):  # a packed format is left to the driver to unpack
        if name in offered:
            return name, None
    raise StationError(f"the radio gives {', '.join(offered) or native}, and none of {', '.join(_TYPES)}")


def _keywords(soapy: ModuleType, pairs: dict[str, str]) -> Any:
    # Some builds of the binding take a plain dictionary for a list of devices.
    keywords = soapy.SoapySDRKwargs()
    for key, value in pairs.items():
        keywords[key] = value
    return keywords


def _quietly(call: Any, *arguments: Any) -> None:
    with suppress(RuntimeError):  # it has been unplugged
        call(*arguments)
