"""From what a source delivers, samples or bytes, to batches of checked frames."""

from collections.abc import Sequence

import numpy as np

from grbstation.ccsds.bbframe import data_field
from grbstation.ccsds.cadu import CADUS_PER_SECOND, PACKET_ZONE_BYTES, CaduSync
from grbstation.counters import Counters
from grbstation.downlinks import Downlink
from grbstation.gvar.records import duration_s
from grbstation.inputs.detecting import DetectingDeframer
from grbstation.inputs.framing import UNITS, Deframer, Framing, Unit
from grbstation.layers import SignalStatus
from grbstation.station.channel import Batch, ChannelTally
from grbstation.station.reports import ChannelReport, SignalReport, summed
from grbstation.station.scope import GLANCE_SAMPLES, glance

_MAX_SENDERS = 16
_GLANCE_INTERVAL_S = 0.25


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


class _SampleChannel:
    """What follows the demodulator for one channel."""

    def __init__(self) -> None:
        self.tally = ChannelTally()
        self.sync = CaduSync()
        self.losses = Counters("bad_bbheaders")
        self.recent_samples = np.zeros((0, 2), np.int8)
        self.last_locked: SignalStatus | None = None
        self.esn0_sum_db = 0.0
        self.esn0_frames = 0
        self._dummy_frames = 0

    def cadus(self, bbframes: list[bytes], now_s: float) -> list[bytes]:
        fields = [field for frame in bbframes if (field := data_field(frame)) is not None]
        self.losses["bad_bbheaders"] += len(bbframes) - len(fields)
        cadus = self.sync.feed(b"".join(fields))
        if bbframes and not cadus:
            self.tally.saw("crc_failing" if any(fields) or not fields else "fill_only", now_s)
        return cadus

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
        self._receiver = downlink.receiver(sample_rate_hz, channels)
        self._channels = [_SampleChannel() for _ in range(channels)]
        self._glance_due_s = 0.0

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
        return self._batch(self._receiver.feed(samples), elapsed_s, now_s)

    def flush(self, now_s: float | None = None) -> Batch:
        frames = self._receiver.flush()
        return self._batch(frames, 0.0, now_s) if any(frames) else Batch(self._downlink.units[0], 0.0)

    def _batch(self, frames: list[list[bytes]], elapsed_s: float, now_s: float | None) -> Batch:
        batch = Batch(self._downlink.units[0], elapsed_s)
        now_s = self.seconds if now_s is None else now_s
        for channel, own, status in zip(self._channels, frames, self._receiver.status(), strict=True):
            channel.observe(status, len(own), self._downlink.threshold_db, now_s)
            channel.tally.route(channel.cadus(own, now_s) if batch.unit == "cadu" else own, batch, now_s)
        return batch

    def report(self, source: str, now_s: float | None = None) -> list[ChannelReport]:
        """The state at `now_s`, with pictures; or without them, over the whole stream."""
        reports = []
        points = self._receiver.constellation() if now_s is not None else [np.zeros(0, complex)] * 2
        for number, (channel, status) in enumerate(zip(self._channels, self._receiver.status(), strict=True)):
            report = _channel_report(source, number, channel.tally, self.seconds, now_s)
            report["counts"] = summed(report["counts"], status.counts)
            report["losses"] = summed(report["losses"], status.losses)
            if self._downlink.name == "grb":
                report["counts"] |= channel.sync.counts
                report["losses"] |= channel.sync.losses | channel.losses
            if report["state"] != "no_input":
                shown = status if now_s is not None else channel.last_locked or status
                report["signal"] = self._signal(channel, shown, status.first_lock_s, points[number])
            reports.append(report)
        return reports

    def _signal(
        self, channel: _SampleChannel, status: SignalStatus, first_lock_s: float | None, points: np.ndarray
    ) -> SignalReport:
        seen = glance(channel.recent_samples, self.full_scale)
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
            level_dbfs=seen.level_dbfs if seen else None,
            clipped_ratio=seen.clipped_ratio if seen else None,
            spectrum_db=seen.spectrum_db if seen else [],
            constellation=np.column_stack([points.real, points.imag]).astype(float).round(2).tolist(),
        )


class ByteFrontEnd:
    """Bytes that are already demodulated, in a known framing or in one detected for each sender."""

    def __init__(self, downlink: Downlink, framing: Framing | None = None) -> None:
        self.seconds = 0.0
        self._downlink = downlink
        self._framing = framing
        self._tally = ChannelTally()
        self._deframers: dict[str, Deframer | DetectingDeframer] = {}

    def feed(self, data: bytes, now_s: float | None = None, sender: str = "") -> Batch:
        found = []
        if sender not in self._deframers:
            if len(self._deframers) >= _MAX_SENDERS:
                retired = self._deframers.pop(next(iter(self._deframers)))
                found.append((retired, retired.close() if isinstance(retired, DetectingDeframer) else []))
                self._tally.counts.update(retired.counts)
                self._tally.losses.update(retired.losses)
            self._deframers[sender] = Deframer(self._framing) if self._framing else DetectingDeframer()
        deframer = self._deframers[sender] = self._deframers.pop(sender)  # the one longest silent is retired first
        units = deframer.feed(data)
        now_s = self.seconds if now_s is None else now_s
        if data:
            self._tally.saw("crc_failing" if deframer.framing and not units else "no_signal", now_s)
        return self._batch([*found, (deframer, units)], now_s)

    def flush(self, now_s: float | None = None) -> Batch:
        """The stream has ended or paused: give up what waits for more bytes."""
        found = [(deframer, deframer.flush()) for deframer in self._deframers.values()]
        return self._batch(found, self.seconds if now_s is None else now_s)

    def _batch(self, found: list[tuple[Deframer | DetectingDeframer, list[bytes]]], now_s: float) -> Batch:
        """A batch holds one kind of unit, which is the last that the downlink has."""
        kinds = [(UNITS[deframer.framing], units) for deframer, units in found if deframer.framing and units]
        usable = [unit for unit, _ in kinds if unit in self._downlink.units]
        batch = Batch(usable[-1] if usable else self._downlink.units[0], 0.0)
        units = [each for unit, own in kinds if unit == batch.unit for each in own]
        self._tally.losses["other_downlink_frames"] += sum(len(own) for _, own in kinds) - len(units)
        self._tally.route(units, batch, now_s)
        # A file may hold both polarizations, which were on the air side by side.
        batch.elapsed_s = _time_on_air_s(batch.unit, units) / max(1, len(self._tally.polarizations))
        self.seconds += batch.elapsed_s
        return batch

    def report(self, source: str, now_s: float | None = None) -> list[ChannelReport]:
        report = _channel_report(source, 0, self._tally, self.seconds, now_s)
        deframers = list(self._deframers.values())
        report["framing"] = deframers[-1].framing if deframers else self._framing
        report["counts"] = summed(report["counts"], *(deframer.counts for deframer in deframers))
        report["losses"] = summed(report["losses"], *(deframer.losses for deframer in deframers))
        return [report]


def _time_on_air_s(unit: Unit, units: list[bytes]) -> float:
    if unit == "gvar":
        return sum(map(duration_s, units))
    frames = len(units) if unit == "cadu" else sum(map(len, units)) / PACKET_ZONE_BYTES
    return frames / CADUS_PER_SECOND
