"""A radio's gain: setting it, and the ladder of settings from its least to its most."""

from collections.abc import Mapping
from typing import Any

from grbstation.errors import StationError
from grbstation.inputs.soapy.drivers import Driver
from grbstation.inputs.soapy.ranges import RX, choose, ranges_of, spans, within

Gain = float | dict[str, float]

_RUNG_DB = 3.0
_ELEMENT_RUNGS = 22


def set_gain(device: Any, driver: Driver, channel: int, gain: Gain | str | None) -> None:
    """`best` only turns the automatic gain off: a search then sets the rest."""
    if gain is None:
        return
    if device.hasGainMode(RX, channel):
        device.setGainMode(RX, channel, gain == "auto")
    elif gain == "auto":
        span = spans(ranges_of([device.getGainRange(RX, channel)]))
        raise StationError(f"the radio has no automatic gain: give a gain of {span} {driver.gain_unit}")
    if gain == "auto":
        write_gain(device, driver, channel, dict(driver.gains_left_by_agc))
    elif not isinstance(gain, str):
        write_gain(device, driver, channel, gain)


def write_gain(device: Any, driver: Driver, channel: int, gain: Gain) -> None:
    if not isinstance(gain, dict):
        _check(device, driver, channel, gain)
        if not driver.gain_is_sum_of_steps:
            device.setGain(RX, channel, float(gain))
            return
        gain = _share_out(gain, _travel(device, driver, channel))
    for name, value in gain.items():
        element = choose("gain", name, device.listGains(RX, channel))
        _check(device, driver, channel, value, element)
        device.setGain(RX, channel, element, float(value))


def ladder(device: Any, driver: Driver, channel: int) -> list[Gain]:
    """From the least gain to the most."""
    if travel := _travel(device, driver, channel):
        steps = {name: device.getGainRange(RX, channel, name).step() or 1 for name in travel}
        rungs: list[Gain] = []
        for number in range(_ELEMENT_RUNGS):
            share = number / (_ELEMENT_RUNGS - 1)
            rung = {
                name: float(least + steps[name] * round(share * (most - least) / steps[name]))
                for name, (least, most) in travel.items()
            }
            rungs += [rung] * (rung not in rungs)
        return rungs
    if not (ranges := ranges_of([device.getGainRange(RX, channel)])):
        raise StationError("the radio's driver tells of no gain that can be set: leave `gain` out")
    least, most = ranges[0]
    return [round(least + _RUNG_DB * number, 1) for number in range(int((most - least) / _RUNG_DB) + 1)]


def as_setting(gain: Gain) -> str:
    if isinstance(gain, dict):
        return f"gain: {{{', '.join(f'{name}: {value:g}' for name, value in gain.items())}}}"
    return f"gain: {gain:g}"


def _travel(device: Any, driver: Driver, channel: int) -> dict[str, tuple[float, float]]:
    """Of the elements that this model has."""
    present = device.listGains(RX, channel)
    return {
        name: (top if least is None else least, top if most is None else most)
        for name, (least, most) in driver.gain_travel.items()
        if name in present and (top := device.getGainRange(RX, channel, name).maximum())
    }


def _share_out(total: float, travel: Mapping[str, tuple[float, float]]) -> dict[str, float]:
    """Each step goes to the element that has come the least of its way."""
    values = {name: least for name, (least, _) in travel.items()}
    while sum(values.values()) + 0.5 < total and (left := [name for name in values if values[name] < travel[name][1]]):
        values[min(left, key=lambda name: (values[name] - travel[name][0]) / (travel[name][1] - travel[name][0]))] += 1
    return values


def _check(device: Any, driver: Driver, channel: int, value: float, *element: str) -> None:
    if not within(value, ranges := ranges_of([device.getGainRange(RX, channel, *element)])):
        raise StationError(
            f"the radio's {' '.join([*element, 'gain'])} is {spans(ranges)} {driver.gain_unit}, not {value:g}"
        )
