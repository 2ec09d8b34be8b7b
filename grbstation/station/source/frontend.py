"""From what a source delivers, samples or bytes, to batches of checked frames."""

from collections.abc import Sequence

import numpy as np

from grbstation import downlinks
from grbstation.counters import summed
from grbstation.downlinks.face import Downlink, Signal
from grbstation.downlinks.framing import Batch, Deframer
from grbstation.inputs.detecting import DetectingDeframer
from grbstation.inputs.framing import open_deframer
from grbstation.layers import SignalStatus
from grbstation.station.source.channel import ChannelTally
from grbstation.station.source.interference import Carrier, InterferenceWatch, strongest
from grbstation.station.source.sample_levels import GLANCE_SAMPLES, glance
from grbstation.station.wire.reports import ChannelReport, SignalReport

_MAX_SENDERS = 16
_GLANCE_INTERVAL_S = 0.25
_WIDTH_SYMBOL_RATES = 1.25  # of a signal, with its roll-off


def _channel_report(
    source: str, number: int, tally: ChannelTally, seconds: float, now_s: float | None
) -> ChannelReport:
    return ChannelReport(
        source=source,
        channel=number,
        state=tally.state(now_s),
        polarizations=sorted(tally.polarizations, reverse=True),
        spacecraft_id=tally.spacecraft_id,
        framing=None,
        signal=None,
        seconds=seconds,
        counts=dict(tally.counts),
        losses=dict(tally.losses),
    )


def _combined(reports: list[ChannelReport]) -> list[ChannelReport]:
    """Two dishes that are added up are one channel, whichever of the receiver's outputs has the sum."""
    for main, idle in zip(reports, reversed(reports), strict=True):
        signal, other = main["signal"], idle["signal"]
        if signal and other and signal["dishes_esn0_db"]:
            signal["clipped_ratio"] = max(signal["clipped_ratio"] or 0.0, other["clipped_ratio"] or 0.0)
            signal["interference"] = strongest(signal["interference"], other["interference"])
            counts, losses = summed(main["counts"], idle["counts"]), summed(main["losses"], idle["losses"])
            return [main | {"channel": 0, "counts": counts, "losses": losses}]
    return reports


class _SampleChannel:
    """What follows the demodulator for one channel."""

    def __init__(self, signal: Signal, sample_rate_hz: float) -> None:
        self.watch = InterferenceWatch(sample_rate_hz, _WIDTH_SYMBOL_RATES * max(signal.symbol_rates_hz))
        self.tally = ChannelTally()
        self.unpacker = signal.unpacker() if signal.unpacker else None
        self.recent_samples = np.zeros((0, 2), np.int8)
        self.last_locked: SignalStatus | None = None
        self.esn0_sum_db = 0.0
        self.esn0_frames = 0
        self._dummy_frames = 0

    def units(self, frames: list[bytes], now_s: float) -> list[bytes]:
        units, trouble = self.unpacker.feed(frames) if self.unpacker else (frames, None)
        if trouble:
            self.tally.saw(trouble, now_s)
        return units

    def observe(self, status: SignalStatus, frames: int, threshold_db: float, now_s: float) -> None:
        dummy_frames, self._dummy_frames = self._dummy_frames, status.counts.get("dummy_frames", 0)
        if self._dummy_frames > dummy_frames:
            self.tally.saw("fill_only", now_s)
        if frames and status.esn0_db is not None:
            self.esn0_sum_db += frames * status.esn0_db
            self.esn0_frames += frames
        if status.locked:
            self.last_locked = status
        # Headers that lock, on a signal strong enough, around data that never decodes: something else is wrong.
        strong = status.esn0_db is not None and status.esn0_db > threshold_db + 1
        if not frames and status.modulation and status.esn0_db is not None and not strong:
            self.tally.saw("too_weak", now_s)
        elif not frames and status.locked and status.losses.get("undecodable_frames"):
            self.tally.saw("crc_failing", now_s)
        self.tally.saw("no_signal", now_s)


class SampleFrontEnd:
    """IQ samples of one channel, or two coherent ones."""

    def __init__(self, downlink: Downlink, sample_rate_hz: float, channels: int = 1) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.seconds = 0.0
        self.full_scale: float | None = None
        self._downlink = downlink
        self._threshold_db = (signal := downlink.need_signal()).threshold_db
        self._receiver = signal.receiver(sample_rate_hz, channels)
        self._channels = [_SampleChannel(signal, sample_rate_hz) for _ in range(channels)]
        self._glance_due_s = 0.0
        self._carrier = Carrier(None, 0.0)
        self._unit = downlink.units[0]

    def feed(self, samples: Sequence[np.ndarray], now_s: float | None = None) -> Batch:
        """`now_s` is the clock of a live source. A recording has only its own length."""
        elapsed_s = len(samples[0]) / self.sample_rate_hz
        if not elapsed_s:
            return Batch(self._downlink.units[0], 0.0)
        self.seconds += elapsed_s
        if self.seconds >= self._glance_due_s:
            self._glance_due_s = self.seconds + _GLANCE_INTERVAL_S
            for channel, each in zip(self._channels, samples, strict=True):
                channel.recent_samples = each[:GLANCE_SAMPLES].copy()
        batch = self._batch(self._receiver.feed(samples), elapsed_s, now_s)
        for channel, each in zip(self._channels, samples, strict=True):
            channel.watch.feed(each, self._carrier, self.full_scale)
        return batch

    def flush(self, now_s: float | None = None) -> Batch:
        frames = self._receiver.flush()
        return self._batch(frames, 0.0, now_s) if any(frames) else Batch(self._downlink.units[0], 0.0)

    def _batch(self, frames: list[list[bytes]], elapsed_s: float, now_s: float | None) -> Batch:
        batch = Batch(self._unit, elapsed_s)
        now_s, self._carrier = self.seconds if now_s is None else now_s, Carrier(None, 0.0)
        for channel, own, status in zip(self._channels, frames, self._receiver.status(), strict=True):
            channel.observe(status, len(own), self._threshold_db, now_s)
            channel.tally.route(channel.units(own, now_s), batch, now_s)
            if status.offset_hz is not None:
                self._carrier = Carrier(-status.offset_hz if status.inverted else status.offset_hz, status.erased_ratio)
        return batch

    def report(self, source: str, now_s: float | None = None, is_brief: bool = False) -> list[ChannelReport]:
        """The state at `now_s`, with pictures; or without them, over the whole stream.

        A brief one is for a progress bar, and spares the work of looking at the samples.
        """
        reports = []
        points = self._receiver.constellation() if now_s is not None else [np.zeros(0, complex)] * 2
        for number, (channel, status) in enumerate(zip(self._channels, self._receiver.status(), strict=True)):
            report = _channel_report(source, number, channel.tally, self.seconds, now_s)
            report["counts"] = summed(report["counts"], status.counts)
            report["losses"] = summed(report["losses"], status.losses)
            if channel.unpacker:
                report["counts"] |= channel.unpacker.counts
                report["losses"] |= channel.unpacker.losses
            if report["state"] != "no_input":
                shown = status if now_s is not None else channel.last_locked or status
                report["signal"] = signal = self._signal(channel, shown, status.first_lock_s, points[number])
                if not is_brief:
                    self._add_glance(signal, channel, whole=now_s is None)
            reports.append(report)
        return _combined(reports)

    def _signal(
        self, channel: _SampleChannel, status: SignalStatus, first_lock_s: float | None, points: np.ndarray
    ) -> SignalReport:
        points = points[np.isfinite(points)]
        return SignalReport(
            sample_rate_hz=self.sample_rate_hz,
            locked=bool(status.locked),
            esn0_db=status.esn0_db,
            mean_esn0_db=channel.esn0_sum_db / channel.esn0_frames if channel.esn0_frames else None,
            offset_hz=status.offset_hz,
            clock_error_ppm=status.clock_error_ppm,
            modulation=status.modulation,
            pilots=bool(status.pilots),
            inverted=bool(status.inverted),
            first_lock_s=first_lock_s,
            isolation_db=status.isolation_db,
            other_modulation=status.other_modulation,
            erased_ratio=status.erased_ratio,
            dishes_esn0_db=list(status.dishes_esn0_db),
            interference=None,
            level_dbfs=None,
            clipped_ratio=None,
            spectrum_db=[],
            peak_spectrum_db=[],
            constellation=np.column_stack([points.real, points.imag]).astype(float).round(2).tolist(),
        )

    def _add_glance(self, signal: SignalReport, channel: _SampleChannel, whole: bool) -> None:
        signal["interference"], peak_db = (channel.watch.overall(), None) if whole else channel.watch.recent()
        if seen := glance(channel.recent_samples, self.full_scale):
            signal["level_dbfs"], signal["clipped_ratio"] = seen.level_dbfs, seen.clipped_ratio
            signal["spectrum_db"] = seen.spectrum_db
            signal["peak_spectrum_db"] = [] if peak_db is None else np.maximum(peak_db, seen.spectrum_db).tolist()


class ByteFrontEnd:
    """Bytes that are already demodulated, in a known framing or in one detected for each sender."""

    def __init__(self, downlink: Downlink, framing: str | None = None) -> None:
        self.seconds = 0.0
        self._downlink = downlink
        self._framing = framing
        self._tally = ChannelTally()
        self._deframers: dict[str, Deframer] = {}

    def feed(self, data: bytes, now_s: float | None = None, sender: str = "") -> Batch:
        found = []
        if sender not in self._deframers:
            if len(self._deframers) >= _MAX_SENDERS:
                retired = self._deframers.pop(next(iter(self._deframers)))
                found.append((retired, retired.close() if isinstance(retired, DetectingDeframer) else []))
                self._tally.counts.update(retired.counts)
                self._tally.losses.update(retired.losses)
            self._deframers[sender] = open_deframer(self._framing) if self._framing else DetectingDeframer()
        deframer = self._deframers[sender] = self._deframers.pop(sender)  # the one longest silent is retired first
        units = deframer.feed(data)
        now_s = self.seconds if now_s is None else now_s
        if data:
            self._tally.saw("crc_failing" if self._framing_of(deframer) and not units else "no_signal", now_s)
        return self._batch([*found, (deframer, units)], now_s)

    def flush(self, now_s: float | None = None) -> Batch:
        """The stream has ended or paused: give up what waits for more bytes."""
        found = [(deframer, deframer.flush()) for deframer in self._deframers.values()]
        return self._batch(found, self.seconds if now_s is None else now_s)

    def _framing_of(self, deframer: Deframer) -> str | None:
        return deframer.framing if isinstance(deframer, DetectingDeframer) else self._framing

    def _batch(self, found: list[tuple[Deframer, list[bytes]]], now_s: float) -> Batch:
        """A batch holds one kind of unit, which is the last that the downlink has."""
        framed = [(self._framing_of(deframer), units) for deframer, units in found]
        kinds = [(downlinks.find_framing(framing).unit.name, units) for framing, units in framed if framing and units]
        usable = [unit for unit, _ in kinds if unit in self._downlink.units]
        batch = Batch(usable[-1] if usable else self._downlink.units[0], 0.0)
        units = [each for unit, own in kinds if unit == batch.unit for each in own]
        self._tally.losses["other_downlink_frames"] += sum(len(own) for _, own in kinds) - len(units)
        self._tally.route(units, batch, now_s)
        # A file may hold both polarizations, which were on the air side by side.
        batch.elapsed_s = downlinks.find_unit(batch.unit).time_on_air_s(units) / max(1, len(self._tally.polarizations))
        self.seconds += batch.elapsed_s
        return batch

    def report(self, source: str, now_s: float | None = None, is_brief: bool = False) -> list[ChannelReport]:
        report = _channel_report(source, 0, self._tally, self.seconds, now_s)
        deframers = list(self._deframers.values())
        report["framing"] = self._framing_of(deframers[-1]) if deframers else self._framing
        report["counts"] = summed(report["counts"], *(deframer.counts for deframer in deframers))
        report["losses"] = summed(report["losses"], *(deframer.losses for deframer in deframers))
        return [report]
