"""`grbstation support-bundle`"""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from grbstation.archive.database import check_archive
from grbstation.cli import settings_file
from grbstation.errors import StationError
from grbstation.station.supervisor.settings_checks import load_settings
from grbstation.station.support_bundle import gather, pack


def command(
    file: settings_file.Argument = None,
    config: settings_file.Option = None,
    archive: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder of products, in place of FILE.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .tar.gz or .zip. By default, one here.")
    ] = None,
) -> None:
    """Pack what the developers need to find a fault: versions, settings, counters, the log and raw payloads."""
    if not (file or config or archive):
        if not settings_file.OF_THE_SERVICE.exists():
            raise StationError("name the settings file, or give --archive")
        file = settings_file.OF_THE_SERVICE
    settings = load_settings(settings_file.either_form(file, config)) if file or config else None
    archive = archive or (settings.output.folder if settings and settings.output else None)
    if archive and not settings:
        check_archive(archive)
    name = Path(f"grbstation-support-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.tar.gz")
    output = output / name if output and output.is_dir() else output or name
    members, absent = gather(settings, archive)
    pack(members, output)
    payloads = sum(member.endswith(".packets") for member in members)
    print(f"Wrote {output} ({output.stat().st_size / 1e6:.1f} MB), with payloads of {payloads} APIDs. Nothing is sent.")
    for line in absent:
        print(f"  It lacks {line}")
