"""`grbstation serve`: the archive's web service, without a station."""

import logging
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from grbstation.archive.database import catalogue_path, check_archive


def command(
    archive: Annotated[Path, typer.Option(metavar="DIR", help="The folder of products.")],
    listen: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="HOST:PORT, or a port on loopback: 9475 unless told.")
    ] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Its address behind a proxy.")] = None,
    status_url: Annotated[str | None, typer.Option(metavar="URL", help="A status page to link to.")] = None,
) -> None:
    """Serve the archive: a viewer of its pictures, its files, and a STAC API to search them."""
    from grbstation.config.fields import from_options
    from grbstation.config.web import WebSettings
    from grbstation.web.library import Library
    from grbstation.web.service import Service

    check_archive(archive)
    settings = from_options(WebSettings, {"listen": listen, "url": url, "status_url": status_url})
    Library(archive).series()  # a catalogue that is damaged, or from a newer release, is refused now
    if not catalogue_path(archive).exists():
        cure = f"grbstation list --archive {archive} --rebuild"
        print(f"{archive} has no catalogue yet, so nothing is served. `{cure}` makes one.", file=sys.stderr)
    logging.basicConfig(format="grbstation: %(message)s")
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    message = f"The viewer is at {settings.url or f'http://{settings.listen}/'} (Ctrl-C stops it)"
    Service(archive, settings).run(lambda: print(message, flush=True), lambda: not stopping.is_set())
    _leave()


def _leave() -> NoReturn:
    """It has written nothing, so a picture that is still being drawn need not be waited for."""
    sys.stdout.flush()
    os._exit(0)
