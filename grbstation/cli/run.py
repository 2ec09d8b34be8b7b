"""`grbstation run`"""

from pathlib import Path
from typing import Annotated

import typer

from grbstation.station.supervisor.daemon import run_station
from grbstation.station.supervisor.settings_checks import load_settings
from grbstation.station.wire.logs import log_to_standard_error


def command(config: Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The settings.")]) -> None:
    """Run the station beside the dish, until SIGTERM or Ctrl-C."""
    settings = load_settings(config)
    log_to_standard_error()
    run_station(settings)
