"""What `run` would find at its start, found without making a folder, taking a port or opening a radio."""

import errno
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from grbstation import sandbox
from grbstation.config.document import Place
from grbstation.config.fields import HostPort
from grbstation.config.settings import Settings
from grbstation.config.sources import SoapySource
from grbstation.errors import StationError
from grbstation.imagery.recipes import missing_extra
from grbstation.station.supervisor.workspace import check_min_free, nearest_existing

_SERVICE_SETTINGS = Path("/etc/grbstation")
_NO_FILES_HERE = ("/proc", "/sys")


def folders(settings: Settings) -> Iterator[tuple[Place, Path]]:
    """Those that the station writes to."""
    for section, key in (("output", "folder"), ("output", "spool"), ("record", "folder")):
        if folder := getattr(getattr(settings, section), key, None):
            yield (section, key), folder


def listeners(settings: Settings) -> Iterator[tuple[Place, object, HostPort]]:
    sections: list[tuple[Place, object]] = [((name,), section) for name, section in settings]
    for place, section in [*sections, *((("sources", n), source) for n, source in enumerate(settings.sources))]:
        if address := getattr(section, "listen", None):
            yield (*place, "listen"), section, address


def refusals(settings: Settings) -> Iterator[tuple[Place, str]]:
    """What no user could run with on this machine."""
    for place, folder in folders(settings):
        existing = nearest_existing(folder)
        if not existing.is_dir():
            what = "a file" if existing.exists() else "a broken link"
            yield place, f"{folder} cannot be a folder, since {existing} is {what}"
        elif (
            any(existing.is_relative_to(each) for each in _NO_FILES_HERE) or os.statvfs(existing).f_flag & os.ST_RDONLY
        ):
            error = OSError(errno.EROFS, os.strerror(errno.EROFS))
            yield place, f"{folder} is not writable: {sandbox.explain(error, folder, writing=True)}"
        elif settings.output and place == ("output", "folder"):
            try:
                check_min_free(settings.output)
            except StationError as error:
                yield ("output", "retention", "min_free"), str(error)
    for place, _, address in listeners(settings):
        if address.ip and not address.ip.is_multicast and not _is_ours(address):
            yield place, f"{address.host} is not an address of this machine"
    if settings.imagery and not missing_extra():
        from grbstation.imagery.satpy_render import tasks_of

        for index, order in enumerate(settings.imagery):
            try:
                tasks_of(order)
            except StationError as error:
                yield ("imagery", index), str(error)


def doubts(settings: Settings, path: Path) -> Iterator[str]:
    """What depends on who runs the station, or on what is installed by then."""
    is_service = path.absolute().is_relative_to(_SERVICE_SETTINGS)
    for _, folder in folders(settings):
        if is_service and not folder.is_relative_to(sandbox.STATE_DIRECTORY):
            yield f"the service's sandbox keeps it from {folder}, unless you {sandbox.remedy(folder)}"
        elif not is_service and not os.access(nearest_existing(folder), os.W_OK | os.X_OK):
            yield f"this user may not write to {folder}, so `run` would refuse it"
    for name, source in zip(settings.source_names, settings.sources, strict=True):
        if isinstance(source, SoapySource) and (problem := _lacks_driver(source)):
            yield f"`run` would refuse {name}: {problem}"
    if settings.imagery and (problem := missing_extra()):
        yield problem


def _is_ours(address: HostPort) -> bool:
    try:
        with socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((address.host, 0))
    except OSError as error:
        return error.errno != errno.EADDRNOTAVAIL
    return True


def _lacks_driver(source: SoapySource) -> str | None:
    from grbstation.inputs.soapy.binding import find_driver, load_binding

    try:
        find_driver(load_binding(), source.device["driver"])
    except StationError as error:
        return str(error)
    return None
