"""An open radio and its stream, in the radio's own sample format."""

from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

import numpy as np

from grbstation.config.sources import SoapySource
from grbstation.errors import StationError
from grbstation.inputs.soapy.binding import native_format
from grbstation.inputs.soapy.tuning import RX, switch_bias_tee, tune

_TYPES = {"CS8": np.int8, "CU8": np.uint8, "CS16": np.int16, "CF32": np.float32}
# By default bladeRF gives 4,096 samples a read, and holds only 9 ms of them.
_STREAM_DEFAULTS = {"bladerf": {"buflen": "65536"}}


class Radio:
    """Raises StationError if it cannot do what the settings ask, and RuntimeError if it is absent or fails."""

    def __init__(self, soapy: ModuleType, driver: str, settings: SoapySource, frequency_hz: float) -> None:
        with ExitStack() as stack:
            self.device = device = soapy.Device(_keywords(soapy, settings.device | {"driver": driver}))
            stack.callback(_quietly, device.close)
            self.name = f"{device.getDriverKey()} {device.getHardwareKey()}".strip()
            self.sample_rate_hz = tune(device, settings, frequency_hz)
            format_name, self.full_scale = _choose_format(soapy, device, settings.channels[0])
            self.dtype = np.dtype(_TYPES[format_name])
            arguments = _keywords(soapy, _STREAM_DEFAULTS.get(driver, {}) | settings.stream)
            self.stream = device.setupStream(RX, format_name, list(settings.channels), arguments)
            stack.callback(_quietly, device.closeStream, self.stream)
            status = device.activateStream(self.stream)
            if status not in (0, soapy.SOAPY_SDR_NOT_SUPPORTED):
                raise RuntimeError(f"its stream does not start: {soapy.errToStr(status)}")
            stack.callback(_quietly, device.deactivateStream, self.stream)
            if settings.bias_tee is not None:  # last, because a HackRF drops it while idle
                switch_bias_tee(device, settings.channels, settings.bias_tee)
            self.close = stack.pop_all().close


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
