"""The settings file, which a command takes as an argument or as --config."""

from pathlib import Path
from typing import Annotated

import typer

from grbstation.errors import StationError

OF_THE_SERVICE = Path("/etc/grbstation/station.yaml")

Argument = Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The settings.", show_default=False)]
Option = Annotated[Path | None, typer.Option("--config", "-c", metavar="FILE", help="The same as FILE.")]


def either_form(file: Path | None, config: Path | None) -> Path:
    if file and config and file != config:
        raise StationError(f"name one settings file, not both {file} and {config}")
    if not (path := file or config):
        raise typer.BadParameter("name the settings file, as FILE or with --config")
    return path
