"""`grbstation check-config`"""

from pathlib import Path
from typing import Annotated

import typer
import yaml

from grbstation.station.supervisor.settings_checks import load_settings


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The settings.")],
    show: Annotated[bool, typer.Option("--show", help="Print every setting as it was understood.")] = False,
) -> None:
    """Check a settings file, naming the line of each mistake."""
    settings = load_settings(file)
    if show:
        understood = settings.model_dump(mode="json", exclude_none=True)
        print(yaml.safe_dump(understood, sort_keys=False, allow_unicode=True), end="")
    else:
        print(f"{file} is valid: {settings.downlink.upper()} from {', '.join(settings.source_names)}")
