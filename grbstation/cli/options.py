"""Arguments that several commands share."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.inputs.recording import format_names
from grbstation.text import either
from grbstation.units import parse_hertz

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A recording, or - for standard input.")]
SampleRate = Annotated[
    str | None,
    typer.Option(metavar="HZ", help="Such as 14e6. Needed for IQ whose header and name do not give it."),
]
Format = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help=f"{format_names()}. By default from the content and the name."),
]
CHANNELS = typer.Option(
    "--channels", min=1, max=2, metavar="N", help="2 if two tuners' samples come in turn. By default it is found."
)
DownlinkName = Annotated[
    str | None, typer.Option("--downlink", metavar="NAME", help=f"{either(downlinks.NAMES)}; the first by default.")
]


def sample_rate_hz(text: str | None) -> float | None:
    try:
        return None if text is None else parse_hertz(text)
    except ValueError as error:
        raise StationError(f"--sample-rate: {error}") from None


_Which = Literal["replay_options", "simulate_options"]
_Command = Callable[..., None]
_TYPES: dict[str, Any] = {
    "text": str | None,
    "texts": list[str] | None,
    "path": Path | None,
    "flag": bool,
    "switch": bool,
}


def with_downlink_options(which: _Which) -> Callable[[_Command], _Command]:
    """Give a command every downlink's own flags, which it takes as keywords."""

    def extend(command: _Command) -> _Command:
        signature = inspect.signature(command)
        *parameters, _ = signature.parameters.values()
        for downlink in downlinks.every():
            for option in getattr(downlink, which):
                names = [option.flag] * (option.kind == "flag")
                shown = typer.Option(*names, metavar=option.metavar, help=option.help, rich_help_panel=downlink.title)
                hint = command.__annotations__[option.name] = Annotated[_TYPES[option.kind], shown]
                kind = inspect.Parameter.KEYWORD_ONLY
                parameters.append(inspect.Parameter(option.name, kind, default=option.default, annotation=hint))
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return command

    return extend


def own_values(downlink: Downlink, which: _Which, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values of this downlink's flags. Another's are refused."""
    for other in downlinks.every():
        for option in getattr(other, which) if other is not downlink else ():
            if given[option.name] not in (option.default, []):
                raise StationError(f"{option.flag} applies to {other.title} only")
    return {option.name: given[option.name] for option in getattr(downlink, which)}
