"""What the developers need to find a fault at somebody else's dish, gathered without any secret."""

import importlib.metadata
import io
import json
import os
import platform
import re
import tarfile
import time
import urllib.request
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from grbstation import __version__, downlinks
from grbstation.archive.database import STATE_FOLDER
from grbstation.archive.profile import REDACTED, read_profile, without_logins, without_secrets
from grbstation.config.settings import Settings
from grbstation.machine import processor_name
from grbstation.station.supervisor.keepsakes import LOG_NAMES, METRICS_NAME
from grbstation.station.worker.sampling import SAMPLES_FOLDER

VERSION = 1
_MAX_MEMBER_BYTES = 4 << 20
_LEAST_SECRET_LENGTH = 6
_ANSWER_S = 5.0


def gather(settings: Settings | None, archive: Path | None) -> tuple[dict[str, bytes], list[str]]:
    """The bundle's files by name, and a line for each thing that could not be had."""
    profile = read_profile(archive) if archive else None
    shown = without_secrets(settings) if settings else profile.settings if profile else None
    state = archive / STATE_FOLDER if archive else None
    members = {"versions.json": json.dumps(_versions(), indent=1).encode()}
    if shown:
        members["settings.yaml"] = yaml.safe_dump(shown, sort_keys=False, allow_unicode=True).encode()
    if shown and (settings or (profile and profile.live)):
        members |= _ask_station(shown["monitor"]["listen"])
    if state:
        if "metrics.txt" not in members and (kept := _read(state / METRICS_NAME)):
            members["metrics.txt"] = kept
        if log := b"".join(_read(state / name) for name in LOG_NAMES):
            members["station.log"] = _scrubbed(log.decode(errors="replace"), settings).encode()
        members |= _payloads(state / SAMPLES_FOLDER, shown["downlink"] if shown else None)
    absent = {
        "settings.yaml": "the settings: name their file",
        "metrics.txt": "the counters: the station is not running, and has left none",
        "station.log": "the log: add what `journalctl -u grbstation` shows",
    }
    return members, [line for name, line in absent.items() if name not in members]


def pack(members: dict[str, bytes], path: Path) -> None:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, data in members.items():
                zipped.writestr(f"grbstation-support/{name}", data)
        return
    with tarfile.open(path, "w:gz") as packed:
        for name, data in members.items():
            member = tarfile.TarInfo(f"grbstation-support/{name}")
            member.size, member.mtime = len(data), round(time.time())
            packed.addfile(member, io.BytesIO(data))


def _versions() -> dict[str, Any]:
    packages = {each.name: each.version for each in importlib.metadata.distributions()}
    system = {}
    with suppress(OSError):
        system = platform.freedesktop_os_release()
    return {
        "version": VERSION,
        "grbstation": __version__,
        "python": platform.python_version(),
        "system": f"{system.get('PRETTY_NAME', '')} {platform.platform()}".strip(),
        "processor": processor_name(),
        "cores": os.cpu_count(),
        "packages": dict(sorted(packages.items(), key=lambda item: str(item[0]).lower())),
    }


def _ask_station(listen: str) -> dict[str, bytes]:
    address = listen.replace("0.0.0.0:", "127.0.0.1:").replace("[::]:", "[::1]:")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    answers = {}
    for name, route in (("metrics.txt", "metrics"), ("status.json", "status.json")):
        with suppress(OSError, ValueError), opener.open(f"http://{address}/{route}", timeout=_ANSWER_S) as reply:
            answers[name] = reply.read(_MAX_MEMBER_BYTES)
    return answers


def _read(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(_MAX_MEMBER_BYTES)
    return b""


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _texts(item)


def _scrubbed(log: str, settings: Settings | None) -> str:
    """A command's own words may repeat its arguments, so they go too."""
    log = re.sub(r"(ended with status -?\d+): .*", rf"\1: {REDACTED}", without_logins(log))
    hidden = (
        set(_texts(settings.model_dump(mode="json"))) - set(_texts(without_secrets(settings))) if settings else set()
    )
    for text in hidden:
        log = log.replace(text, REDACTED) if len(text) >= _LEAST_SECRET_LENGTH else log
    return log


def _payloads(folder: Path, downlink: str | None) -> dict[str, bytes]:
    members = {}
    for path in sorted(folder.glob("0x*.packets")):
        members[f"payloads/{path.name}"] = packets = _read(path)
        for number, text in enumerate(downlinks.choose(downlink).metadata_in(packets), start=1):
            members[f"payloads/{path.stem}-{number}.ncml"] = text
    return members
