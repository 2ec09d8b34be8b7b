"""The `grbstation` command."""

import importlib
import io
import sys
from typing import Annotated

import typer

from grbstation import __version__
from grbstation.errors import StationError
from grbstation.station.supervisor import forking

# Each has a module of its name here, with a function `command`.
COMMANDS = (
    "replay",
    "demod",
    "inspect",
    "simulate",
    "demo",
    "run",
    "check-config",
    "point",
    "compile",
    "benchmark",
    "make-keys",
    "list",
    "serve",
    "serve-search",
    "render",
    "backfill",
    "audit",
    "support-bundle",
    "deliver",
    "verify-delivery",
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"grbstation {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A GOES ground station: SDR samples in, NOAA's netCDF and FITS files out."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an accent in a name must not fail in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    if sys.argv[1:2] in (["run"], ["replay"]):
        forking.allow()
    elif sys.argv[1:2] in (["demod"], ["inspect"]):
        forking.limit_threads()
    # Only the command asked for is imported, which keeps start-up short.
    for name in [name for name in COMMANDS if [name] == sys.argv[1:2]] or COMMANDS:
        app.command(name)(importlib.import_module(f"grbstation.cli.{name.replace('-', '_')}").command)
    try:
        app(prog_name="grbstation")
    except StationError as error:
        sys.exit(f"grbstation: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"grbstation: {where}{error.strerror or error}")
