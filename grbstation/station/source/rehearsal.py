"""Simulated signals for a demodulator to practise on: they make it compile its kernels, and show what it costs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from grbstation.downlinks.face import Downlink, Transmission
from grbstation.formats.samples import USUAL_FORMATS
from grbstation.simulate.channel import Impairments
from grbstation.simulate.interference import Interferer
from grbstation.simulate.recording import Radio
from grbstation.station.source.frontend import SampleFrontEnd

USUAL = Impairments(esn0_db=9, offset_hz=60e3, clock_error_ppm=12, linewidth_hz=10, dc=0.1)
_SECONDS = 0.15
_BLOCK_S = 0.02  # as a radio's


def simulated_samples(downlink: Downlink, radio: Radio, seconds: float, options: Mapping[str, Any]) -> np.ndarray:
    """A row a sample. `options` are the downlink's own, as `simulate` takes them."""
    defaults = {option.name: option.default for option in downlink.simulate_options}
    coupled = bool(np.isfinite(radio.isolation_db))
    session = downlink.simulate(Transmission(Path(), (), seconds, 1, None, coupled, defaults | dict(options)))
    return np.concatenate(list(session.samples(radio)))


def play(front_end: SampleFrontEnd, samples: np.ndarray, writeable: bool = True) -> int:
    """Returns how many good units came of them."""
    step, units = round(front_end.sample_rate_hz * _BLOCK_S), 0
    for at in range(0, len(samples), step):
        channels = [np.ascontiguousarray(samples[at : at + step, n : n + 2]) for n in range(0, samples.shape[1], 2)]
        for channel in channels:
            channel.flags.writeable = writeable
        units += len(front_end.feed(channels).good)
    return units + len(front_end.flush().good)


def rehearsals(downlink: Downlink) -> Iterator[Callable[[], object]]:
    """Between them they take every path through the demodulator, in each sample format, and ready the decoder."""
    signal = downlink.need_signal()
    usual = Radio(signal.usual_sample_rate_hz, signal.frequency_hz, impairments=USUAL)
    yield downlink.compile_decoder
    for sample_format in USUAL_FORMATS.values():
        yield partial(_rehearse, downlink, replace(usual, sample_format=sample_format), {})
        yield partial(
            _rehearse, downlink, replace(usual, sample_format=sample_format, impairments=Impairments(-20)), {}
        )
    bursts, pulses = (
        Interferer(25, 1e-3, 5e-3, 0.46 * usual.sample_rate_hz, 0.05 * usual.sample_rate_hz),
        Interferer(20, 2e-5, 3e-3),
    )
    yield partial(_rehearse, downlink, replace(usual, impairments=replace(USUAL, bursts=bursts, pulses=pulses)), {})
    tone = Interferer(0, 1, 1, 0.1 * usual.sample_rate_hz, 0)
    yield partial(_rehearse, downlink, replace(usual, impairments=replace(USUAL, bursts=tone)), {})
    for rehearsal in signal.rehearsals:
        radio = replace(usual, impairments=replace(USUAL, **rehearsal.impairments), **rehearsal.radio)
        yield partial(_rehearse, downlink, radio, rehearsal.options)


def _rehearse(downlink: Downlink, radio: Radio, options: Mapping[str, Any]) -> None:
    samples = simulated_samples(downlink, radio, _SECONDS, options)
    front_end = SampleFrontEnd(downlink, radio.sample_rate_hz, samples.shape[1] // 2)
    for writeable in (True, False):  # to the compiler, those are two types
        play(front_end, samples, writeable)
        front_end.report("", 0.0)
