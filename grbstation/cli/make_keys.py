"""`grbstation make-keys`"""

from pathlib import Path
from typing import Annotated

import typer

from grbstation.config.keys import make_keys


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the keys.")],
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="A pair for each; by default dish and station.")
    ] = None,
) -> None:
    """Make the CURVE keys that link a dish to a station on another machine."""
    for path in make_keys(folder, names or ["dish", "station"]):
        print(f"{path}: {'keep it on its own machine' if path.suffix == '.key_secret' else 'give it to the other'}")
