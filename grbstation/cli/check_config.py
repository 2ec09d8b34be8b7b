"""`grbstation check-config`"""

import sys
from typing import Annotated

import typer
import yaml

from grbstation.cli import settings_file
from grbstation.station.supervisor.machine_checks import doubts
from grbstation.station.supervisor.settings_checks import load_settings


def command(
    file: settings_file.Argument = None,
    config: settings_file.Option = None,
    show: Annotated[bool, typer.Option("--show", help="Print every setting as it was understood.")] = False,
) -> None:
    """Check a settings file, naming the line of each mistake."""
    file = settings_file.either_form(file, config)
    settings = load_settings(file, on_this_machine=True)
    for doubt in doubts(settings, file):
        print(f"warning: {doubt}", file=sys.stderr)
    if show:
        understood = settings.model_dump(mode="json", exclude_none=True)
        print(yaml.safe_dump(understood, sort_keys=False, allow_unicode=True), end="")
    else:
        print(f"{file} is valid: {settings.downlink.upper()} from {', '.join(settings.source_names)}")
