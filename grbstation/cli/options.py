"""Arguments that several commands share."""

from typing import Annotated

import typer

from grbstation.errors import StationError
from grbstation.inputs.recording import FORMAT_NAMES
from grbstation.units import parse_hertz

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A recording, or - for standard input.")]
SampleRate = Annotated[
    str | None,
    typer.Option(metavar="HZ", help="Such as 14e6. Needed for IQ whose header and name do not give it."),
]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help=f"{FORMAT_NAMES}. By default from the content and the name."),
]
DownlinkName = Annotated[str | None, typer.Option("--downlink", metavar="NAME", help="grb (the default) or gvar.")]


def sample_rate_hz(text: str | None) -> float | None:
    try:
        return None if text is None else parse_hertz(text)
    except ValueError as error:
        raise StationError(f"--sample-rate: {error}") from None
