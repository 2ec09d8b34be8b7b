"""Which stages the settings call for, and which settings each stage depends on."""

from collections.abc import Sequence
from typing import Any

from grbstation import downlinks
from grbstation.config.settings import Settings
from grbstation.station.wire.job import Job, Kind, Playlist
from grbstation.station.wire.stage import module_of

# Each runs when the settings have a section of its name, and depends on that section and on `output`.
_BY_SECTION: tuple[Kind, ...] = ("delivery", "web", "imagery", "backfill")
_OF_SAMPLES = ("soapysdr", "recording")
BACKGROUND: tuple[Kind, ...] = ("quicklooks", *_BY_SECTION)


def wanted_stages(settings: Settings) -> dict[tuple[Kind, str], dict[str, Any]]:
    """By kind and name, with the details of each one's job. Players and the quicklooks are not among them."""
    stages: dict[tuple[Kind, str], dict[str, Any]] = {
        ("source", name): {"number": number} for number, name in enumerate(settings.source_names)
    }
    if settings.output:
        stages["writer", "writer"] = {}
    stages |= {("worker", name): {} for name in downlinks.load(settings.downlink).workers}
    return stages | {(kind, kind): {} for kind in _BY_SECTION if getattr(settings, kind)}


def concerns(job: Job) -> tuple[object, ...]:
    """What a stage reads of its job. It must start again if this changes."""
    settings, folder = job.settings, job.settings.output and job.settings.output.folder
    if job.kind == "source":
        return settings.downlink, settings.sources[job.number]
    if job.kind == "worker":
        sinks = (settings.record, getattr(settings.forward, job.name, None), settings.link, job.spool)
        return settings.downlink, settings.products, settings.merge_wait, len(settings.sources) > 1, *sinks
    if job.kind == "writer":
        return settings.output, settings.on_file, bool(settings.delivery), settings.hang_timeout, job.spool
    if job.kind == "quicklooks":
        return settings.downlink, folder
    if job.kind == "delivery":
        return settings.delivery, folder
    if job.kind == "web":
        return settings.web, folder, settings.monitor
    return getattr(settings, job.kind), settings.output, settings.products


def shared_modules(settings: Settings, playlists: Sequence[Playlist]) -> list[str]:
    """What more than one of the stages will load."""
    downlink = downlinks.load(settings.downlink)
    modules = [module_of("worker"), module_of("player" if playlists else "source")]
    if settings.output:
        modules += [*downlink.decoder_modules, "h5py"]
    return modules + list(downlink.signal.modules if downlink.signal and has_samples(settings, playlists) else ())


def has_samples(settings: Settings, playlists: Sequence[Playlist]) -> bool:
    return any(each.has_samples for each in playlists) or any(each.type in _OF_SAMPLES for each in settings.sources)
