"""`grbstation replay`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from grbstation.cli import options
from grbstation.cli.playback import replay_with_progress
from grbstation.config.settings import ProductSettings


@options.with_downlink_options("replay_options")
def command(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Recordings of one or both polarizations, or - for standard input."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the files.")],
    sample_rate: options.SampleRate = None,
    format_name: options.Format = None,
    channel_count: Annotated[int | None, options.CHANNELS] = None,
    downlink: options.DownlinkName = None,
    quicklooks: Annotated[bool, typer.Option(help="Make PNG pictures beside the files.")] = True,
    template: Annotated[str, typer.Option(help="Subfolders, such as '{instrument}/{year}-{month}-{day}'.")] = "",
    instruments: Annotated[str | None, typer.Option(help="Only these, such as ABI,GLM.")] = None,
    bands: Annotated[str | None, typer.Option(help="Only these bands, such as 2,7-16.")] = None,
    **given: Any,
) -> None:
    """Turn recordings of IQ samples or frames into product files."""
    settings = {name: given.pop(name) for name in given.keys() & ProductSettings.model_fields}
    replay_with_progress(
        inputs,
        output,
        downlink=downlink,
        sample_rate_hz=options.sample_rate_hz(sample_rate),
        format_name=format_name,
        channels=channel_count,
        quicklooks=quicklooks,
        template=template,
        products={"instruments": instruments, "bands": bands, **settings},
        options={name: str(value) for name, value in given.items() if value is not None},
    )
