"""`grbstation serve-search`: the catalogue, over NASA's Version 0 protocol."""

import logging
import re
import signal
from contextlib import closing, suppress
from typing import Annotated

import typer

from grbstation.archive.database import check_archive
from grbstation.cli import choosing
from grbstation.config.fields import Address, Section, from_options
from grbstation.errors import StationError


class _Options(Section):
    listen: Address


def command(
    archive: choosing.Archive,
    listen: Annotated[str, typer.Option(metavar="ADDRESS", help="HOST:PORT, or a port on loopback.")] = "3500",
    data_center_id: Annotated[str, typer.Option(metavar="NAME", help="Up to 10 characters.")] = "GRBSTATION",
    timeout: Annotated[str, typer.Option(metavar="TIME", help="How long a client may take over a message.")] = "30s",
) -> None:
    """Answer the ECS-ASTER interface's directory and inventory searches from the catalogue."""
    from grbstation.aster.server import SearchServer

    address, idle_s = from_options(_Options, {"listen": listen}).listen, choosing.timeout_s(timeout)
    if not re.fullmatch(r"[\w .-]{1,10}", center := data_center_id.strip(), re.ASCII):
        raise StationError("--data-center-id takes 1 to 10 letters, digits, spaces, dots or dashes")
    check_archive(archive)
    with closing(choosing.open_to_read(archive)):  # a catalogue that is damaged, or newer, is refused now
        pass
    logging.basicConfig(format="grbstation: %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), SearchServer(address, archive, choosing.open_to_read, center, idle_s) as server:
        print(f"Answering searches on {address} (Ctrl-C stops it)", flush=True)
        server.serve_forever()
