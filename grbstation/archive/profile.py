"""What the station that fills an archive is set to make, for commands that are given the archive alone."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grbstation.archive.database import STATE_FOLDER
from grbstation.config.placeholders import COMMAND_PLACEHOLDER, check_template
from grbstation.config.settings import ProductSettings, Settings
from grbstation.product import Selection

VERSION = 1
REDACTED = "(left out)"
_MAX_BYTES = 1 << 20
_SECRET_KEY = re.compile(r"pass|secret|token|key|auth|user|login", re.IGNORECASE)
_LOGIN = re.compile(r"(?<=://)[^/\s]*@")


@dataclass(frozen=True)
class Profile:
    live: bool
    downlink: str
    selection: Selection
    template: str
    settings: dict[str, Any]  # without secrets


def without_logins(text: str) -> str:
    return _LOGIN.sub("", text)


def without_secrets(settings: Settings) -> dict[str, Any]:
    """No setting is meant to hold a secret, but a command's arguments or a driver's can hold anything."""
    content = settings.model_dump(mode="json", exclude_none=True)
    if settings.on_file:
        program, *arguments = settings.on_file.command
        kept = [each if COMMAND_PLACEHOLDER.fullmatch(each) else REDACTED for each in arguments]
        content["on_file"]["command"] = [program, *kept]
    for source in content["sources"]:
        for pairs in (source.get(key, {}) for key in ("device", "settings", "stream")):
            pairs |= {key: REDACTED if _SECRET_KEY.search(key) else without_logins(pairs[key]) for key in pairs}
    if settings.delivery:
        content["delivery"]["destination"] = without_logins(settings.delivery.destination)
    return content


def write_profile(settings: Settings, live: bool) -> None:
    """A replay into a station's archive does not speak for the station."""
    assert settings.output
    if not live and (earlier := read_profile(settings.output.folder)) and earlier.live:
        return
    path = settings.output.folder / STATE_FOLDER / "station.json"
    with suppress(OSError):  # a full disk
        path.parent.mkdir(exist_ok=True)
        temporary = path.with_suffix(".new")
        temporary.write_text(json.dumps({"version": VERSION, "live": live, "settings": without_secrets(settings)}))
        temporary.replace(path)


def read_profile(archive: Path) -> Profile | None:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        with (archive / STATE_FOLDER / "station.json").open("rb") as file:
            saved = json.loads(file.read(_MAX_BYTES))
        if saved["version"] == VERSION:
            settings = saved["settings"]
            selection = ProductSettings.model_validate(settings["products"]).selection
            template = check_template(settings["output"]["template"])
            return Profile(bool(saved["live"]), settings["downlink"], selection, template, settings)
    return None
