"""`grbstation replay`"""

from pathlib import Path
from typing import Annotated

import typer

from grbstation.cli import options
from grbstation.cli.playback import replay_with_progress


def command(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Recordings of one or both polarizations, or - for standard input."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the files.")],
    sample_rate: options.SampleRate = None,
    format_name: options.Format = None,
    downlink: options.DownlinkName = None,
    quicklooks: Annotated[bool, typer.Option(help="Make PNG pictures beside the files.")] = True,
    template: Annotated[str, typer.Option(help="Subfolders, such as '{instrument}/{year}-{month}-{day}'.")] = "",
    instruments: Annotated[str | None, typer.Option(help="Only these, such as ABI,GLM.")] = None,
    sectors: Annotated[str | None, typer.Option(help="Only these ABI sectors: F, C, M1, M2.")] = None,
    bands: Annotated[str | None, typer.Option(help="Only these bands, such as 2,7-16.")] = None,
    block_metadata: Annotated[bool, typer.Option(help="Write ABI's block-level metadata too.")] = False,
    mode4_conus: Annotated[bool, typer.Option(help="Cut CONUS from mode 4's full disk.")] = True,
    gvar_class_files: Annotated[bool, typer.Option(help="Write GVAR images in the CLASS layout too.")] = True,
    tables: Annotated[Path | None, typer.Option(metavar="DIR", help="Your own APID and layout files.")] = None,
) -> None:
    """Turn recordings of IQ samples or frames into product files."""
    replay_with_progress(
        inputs,
        output,
        downlink=downlink,
        sample_rate_hz=options.sample_rate_hz(sample_rate),
        format_name=format_name,
        quicklooks=quicklooks,
        template=template,
        products={
            "instruments": instruments,
            "sectors": sectors,
            "bands": bands,
            "block_metadata": block_metadata,
            "mode4_conus": mode4_conus,
            "gvar_class_files": gvar_class_files,
            "tables": tables,
        },
    )
