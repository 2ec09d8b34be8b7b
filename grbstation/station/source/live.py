"""A live source: a radio, a receiver, a dish elsewhere or a recording in real time, to frames."""

import functools
import time
from statistics import fmean
from typing import Any

from grbstation import downlinks
from grbstation.config.sources import AnySource, LinkSource, RecordingSource, TcpSource, UdpSource
from grbstation.counters import summed
from grbstation.downlinks.face import Downlink
from grbstation.inputs.live import LiveInput, Reading, SampleBlock
from grbstation.inputs.network import TcpInput, UdpInput
from grbstation.inputs.paced import PacedInput
from grbstation.inputs.recording import check_recording, is_pipe, open_recording
from grbstation.station.source.dispatch import Dispatcher
from grbstation.station.source.frontend import ByteFrontEnd, SampleFrontEnd
from grbstation.station.source.trials import PROBE_BYTES, count_channels
from grbstation.station.wire.control import REPORT_INTERVAL_S, Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.reports import ChannelReport, StageReport

_READ_TIMEOUT_S = 0.05
_PAUSE_S = 0.3  # of silence, after which what waits for more input is given up
# Lets datagrams gather, which saves wake-ups. The smallest socket buffer holds 50 ms.
_GATHER_S = 0.005


def run(job: Job, control: Control) -> None:
    _Source(job, control).run()


class _Source:
    def __init__(self, job: Job, control: Control) -> None:
        self._control = control
        self._name = job.settings.source_names[job.number]
        self._downlink = downlinks.load(job.settings.downlink)
        self._bytes = ByteFrontEnd(self._downlink)
        self._samples: SampleFrontEnd | None = None
        self._input = self._open(job.settings.sources[job.number], self._downlink)
        self._dispatcher = Dispatcher(job)

    def _open(self, settings: AnySource, downlink: Downlink) -> LiveInput:
        if isinstance(settings, UdpSource):
            return UdpInput(settings.listen, settings.interface)
        if isinstance(settings, TcpSource):
            return TcpInput(settings.connect, settings.listen)
        if isinstance(settings, LinkSource):
            from grbstation.station.wire.link import LinkInput

            return LinkInput(settings)
        if isinstance(settings, RecordingSource):
            recording = open_recording(str(settings.path), settings.sample_rate, settings.format, settings.channels)
            check_recording(downlink, recording, "sample_rate")
            if recording.framing:
                self._bytes = ByteFrontEnd(downlink, recording.framing)
            else:
                _show_life_while_compiling(self._control)
                if not (recording.layout.channels_are_known or is_pipe(str(settings.path))):
                    recording.layout.channels = count_channels(recording.start(PROBE_BYTES), recording.layout, downlink)
                self._start_demodulator(recording.sample_rate_hz, recording.layout.channels)
            return PacedInput(recording, settings.loop)
        from grbstation.inputs.soapy import SoapyInput

        self._start_demodulator(settings.sample_rate, len(settings.channels))
        return SoapyInput(settings, downlink.need_signal().frequency_hz)

    def _start_demodulator(self, sample_rate_hz: float, channels: int) -> SampleFrontEnd:
        _show_life_while_compiling(self._control)
        self._samples = SampleFrontEnd(self._downlink, sample_rate_hz, channels)
        return self._samples

    def run(self) -> None:
        heard_at = 0.0
        while not self._control.finishing.is_set():
            self._control.report(self._report)
            blocks = self._input.read(_READ_TIMEOUT_S)
            now = time.monotonic()
            for block in blocks:
                if isinstance(block, SampleBlock):
                    self._take_samples(block, now)
                else:
                    self._dispatcher.send(self._bytes.feed(block.data, now, block.sender), now)
            if blocks:
                heard_at = now
                if isinstance(self._input, UdpInput | TcpInput):
                    time.sleep(_GATHER_S)
            else:
                self._dispatcher.send(
                    (self._samples or self._bytes).flush(now) if now - heard_at > _PAUSE_S else None, now
                )
        self._dispatcher.send((self._samples or self._bytes).flush(), time.monotonic())
        self._dispatcher.end(time.monotonic())
        self._control.report(self._report, force=True)
        self._input.close()
        self._control.linger()

    def _take_samples(self, block: SampleBlock, now: float) -> None:
        front_end = self._samples
        if not front_end or front_end.sample_rate_hz != block.sample_rate_hz:  # a radio may round the rate
            front_end = self._start_demodulator(block.sample_rate_hz, len(block.channels))
        front_end.full_scale = block.full_scale
        if block.after_gap:
            self._dispatcher.send(front_end.flush(now), now)
        self._dispatcher.send(front_end.feed(block.channels, now), now)

    def _report(self) -> StageReport:
        channels = (self._samples or self._bytes).report(self._name, time.monotonic())
        if (observe := getattr(self._input, "observe", None)) and (reading := _reading(channels)):
            observe(reading)
        return StageReport(
            counts=self._input.counts,
            losses=summed(self._input.losses, self._dispatcher.losses),
            depths=self._input.depths(),
            channels=channels,
        )


def _reading(channels: list[ChannelReport]) -> Reading | None:
    """Two channels share one gain, so the one that clips the more decides."""
    signals = [each["signal"] for each in channels if each["signal"] and each["signal"]["level_dbfs"] is not None]
    heard = [each["esn0_db"] for each in signals if each["esn0_db"] is not None and each["modulation"]]
    if not signals:
        return None
    clipped, level_dbfs = (
        max(each["clipped_ratio"] or 0 for each in signals),
        max(each["level_dbfs"] or 0 for each in signals),
    )
    return Reading(fmean(heard) if heard else None, clipped, level_dbfs)


@functools.cache
def _show_life_while_compiling(control: Control) -> None:
    """The first run compiles the kernels, which takes a minute on a small computer and is no hang."""
    from numba.core import event

    class Listener(event.Listener):
        told_at = 0.0

        def on_start(self, _: Any) -> None:
            if time.monotonic() - self.told_at > REPORT_INTERVAL_S:
                self.told_at = time.monotonic()
                control.send("compiling")

        on_end = on_start

    event.register("numba:run_pass", Listener())
