"""`grbstation compile`"""

import time

from grbstation import downlinks
from grbstation.cli import display, options
from grbstation.errors import StationError


def command(downlink: options.DownlinkName = None) -> None:
    """Compile the kernels for this processor now, so that the station never waits for them at the dish."""
    from grbstation.dsp.cache import cache_folder
    from grbstation.station.source.rehearsal import rehearsals

    if not (folder := cache_folder()):
        raise StationError("there is no folder that compiled kernels can be kept in: set NUMBA_CACHE_DIR to one")
    chosen = [downlinks.choose(downlink)] if downlink else list(downlinks.broadcasts())
    steps = [(each.title, step) for each in chosen for step in rehearsals(each)]
    started_s = time.monotonic()
    with display.progress_bars() as progress:
        task = progress.add_task("Compiling", total=len(steps), detail="")
        for title, step in steps:
            progress.update(task, detail=title)
            step()
            progress.advance(task)
    print(f"The kernels are ready in {folder}, after {time.monotonic() - started_s:.0f} s.")
