"""The Prometheus metrics, built when they are asked for. No label holds text from the air."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from grbstation import __version__
from grbstation.counters import summed
from grbstation.station.supervisor.monitor.view import SUPERVISOR, View, process_usage
from grbstation.station.wire.states import LOCKED_STATES, STATE_WORDS

# The name after `grbstation_`, its labels, and its help. A name that ends in _total is a counter.
METRICS = {
    "build_info": ("version downlink", "The release and the downlink; always 1."),
    "start_time_seconds": ("", "When the station started, since 1970."),
    "source_state": ("source channel state", "1 for the channel's present state, 0 for the others."),
    "source_info": ("source channel polarization modulation framing", "What the channel carries; always 1."),
    "locked": ("source channel", "1 while the channel is locked."),
    "esn0_db": ("source channel", "Es/N0, also below lock. Absent with no signal or no demodulator."),
    "esn0_threshold_db": ("source channel", "The Es/N0 that decoding needs."),
    "frequency_offset_hertz": ("source channel", "The carrier's distance from the tuned frequency."),
    "clock_error_ppm": ("source channel", "The sample clock's error against the symbol rate."),
    "sample_rate_hertz": ("source channel", "The sample rate that the source really has."),
    "level_dbfs": ("source channel", "The samples' power against the converter's full scale."),
    "clipped_ratio": ("source channel", "The share of I and Q values at full scale."),
    "isolation_db": ("source channel", "Isolation from the other of two coherent channels."),
    "dish_esn0_db": ("source channel dish", "Es/N0 of each of two combined dishes alone. Absent with no signal."),
    "interference_db": ("source channel", "How far the strongest interference of the last 10 s raised the power."),
    "interference_harmful": ("source channel", "1 if it was more than the demodulator stands."),
    "erased_ratio": ("source channel", "The share of symbols that were erased because interference hit them."),
    "demodulated_frames_total": ("source channel result", "Frames that were decoded, or undecodable."),
    "ldpc_iterations_total": ("source channel", "Iterations of the LDPC decoder."),
    "losses_total": ("stage kind", "What was lost or dropped, in the unit that the kind names."),
    "events_total": ("stage kind", "What was done or noticed, in the unit that the kind names."),
    "queue_depth": ("stage queue", "Items waiting."),
    "restarts_total": ("stage cause", "Times that a stage died or hung."),
    "stage_up": ("stage", "1 while the stage runs and makes progress."),
    "stage_cpu_seconds_total": ("stage", "Processor time of the stage's present process."),
    "stage_resident_memory_bytes": ("stage", "Resident memory of the stage's process."),
    "files_total": ("product band quality", "Files published: complete, incomplete or no_metadata."),
    "file_bytes_total": ("product band", "The size of the files published."),
    "product_last_arrival_timestamp_seconds": ("product band", "When the newest file was published, since 1970."),
    "product_latency_seconds": ("product band", "From the end of the newest file's observation to its publication."),
    "product_completeness_ratio": ("product band", "The share of the newest file's data that arrived."),
    "disk_free_bytes": ("folder", "Room on the disk of the output, spool or record folder."),
    "disk_size_bytes": ("folder", "The size of that disk."),
    "disk_min_free_bytes": ("folder", "The room that retention keeps free, where it is set."),
    "xray_flux_watts_per_square_meter": ("band", "The latest solar X-ray flux: long is 0.1-0.8 nm, short 0.05-0.4 nm."),
    "xray_timestamp_seconds": ("", "When that flux was measured, since 1970."),
}
_SIGNAL_FIELDS = {
    "esn0_db": "esn0_db",
    "frequency_offset_hertz": "offset_hz",
    "clock_error_ppm": "clock_error_ppm",
    "sample_rate_hertz": "sample_rate_hz",
    "level_dbfs": "level_dbfs",
    "clipped_ratio": "clipped_ratio",
    "isolation_db": "isolation_db",
    "erased_ratio": "erased_ratio",
}

# A metric's name, its labels' values, and its value or None.
_Samples = Iterator[tuple[str, tuple[str, ...], float | None]]


class StationCollector(Collector):
    def __init__(self, view: View) -> None:
        self._view = view

    def collect(self) -> Iterable[Metric]:
        families = {
            name: Metric(
                f"grbstation_{name.removesuffix('_total')}", text, "counter" if name.endswith("_total") else "gauge"
            )
            for name, (_, text) in METRICS.items()
        }
        for part in (_station, _channels, _stages, _products):
            for name, labels, value in part(self._view):
                if value is not None:
                    named = dict(zip(METRICS[name][0].split(), labels, strict=True))
                    families[name].add_sample(f"grbstation_{name}", named, value)
        return families.values()


def _station(view: View) -> _Samples:
    yield "build_info", (__version__, view.downlink.name), 1
    yield "start_time_seconds", (), view.started_at
    for folder, disk in view.disks().items():
        yield "disk_free_bytes", (folder,), disk.free_bytes
        yield "disk_size_bytes", (folder,), disk.size_bytes
    if view.settings.output:
        yield "disk_min_free_bytes", ("output",), view.settings.output.retention.min_free


def _channels(view: View) -> _Samples:
    for channel in view.channels():
        labels = (channel["source"], str(channel["channel"]))
        signal: Mapping[str, Any] = channel["signal"] or {}
        for state in STATE_WORDS:
            yield "source_state", (*labels, state), state == channel["state"]
        yield "locked", labels, channel["state"] in LOCKED_STATES
        carried = ("+".join(channel["polarizations"]), signal.get("modulation") or "", channel["framing"] or "")
        yield "source_info", (*labels, *carried), 1
        for name, field in _SIGNAL_FIELDS.items():
            yield name, labels, signal.get(field)
        if signal:
            yield "esn0_threshold_db", labels, view.threshold_db(channel)
            found = signal["interference"]
            yield "interference_db", labels, 10 * math.log10(1 + 10 ** (found["level_db"] / 10)) if found else 0
            yield "interference_harmful", labels, bool(found and found["harmful"])
            for number, esn0_db in enumerate(signal["dishes_esn0_db"]):
                yield "dish_esn0_db", (*labels, str(number)), esn0_db
        if (undecodable := channel["losses"].get("undecodable_frames")) is not None:
            yield "demodulated_frames_total", (*labels, "decoded"), channel["counts"].get("frames")
            yield "demodulated_frames_total", (*labels, "undecodable"), undecodable
        yield "ldpc_iterations_total", labels, channel["counts"].get("ldpc_iterations")


def _stages(view: View) -> _Samples:
    for labels, count in view.losses().items():
        yield "losses_total", labels, count
    stalled = view.stalled()
    for label, stage in view.stages().items():
        for kind, count in summed(stage.counts, *(channel["counts"] for channel in stage.channels)).items():
            yield "events_total", (label, kind), count
        for queue, depth in stage.depths.items():
            yield "queue_depth", (label, queue), depth
        yield "stage_up", (label,), stage.pid is not None and label not in stalled
        if stage.kind != SUPERVISOR:
            yield "restarts_total", (label, "died"), stage.deaths
            yield "restarts_total", (label, "hung"), stage.hangs
        if usage := process_usage(stage.pid):
            yield "stage_cpu_seconds_total", (label,), usage[0]
            yield "stage_resident_memory_bytes", (label,), usage[1]


def _products(view: View) -> _Samples:
    for labels, series in view.arrivals.series.items():
        for quality, count in series.files.items():
            yield "files_total", (*labels, quality), count
        yield "file_bytes_total", labels, series.size_bytes
        yield "product_last_arrival_timestamp_seconds", labels, series.newest.published_at
        yield "product_latency_seconds", labels, series.latency_s
        yield "product_completeness_ratio", labels, series.newest.completeness
    if xray := view.arrivals.xray:
        yield "xray_timestamp_seconds", (), xray.measured_at
        for band, flux in xray.flux_w_m2.items():
            yield "xray_flux_watts_per_square_meter", (band,), flux
