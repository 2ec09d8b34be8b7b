"""One recording through a demodulator in this process, for `demod` and `inspect`."""

import time
from collections.abc import Callable

from grbstation.cli import display
from grbstation.downlinks.face import Downlink
from grbstation.downlinks.framing import Batch
from grbstation.inputs.recording import Recording
from grbstation.station.source.playback import Track

_REFRESH_S = 0.25


def scan(
    recording: Recording, downlink: Downlink, take: Callable[[Batch], None], stop: Callable[[float], bool]
) -> Track:
    """`stop` is asked after each block, with the seconds played so far."""
    track, shown_at = Track(downlink, recording), time.monotonic()
    with display.progress_bars() as progress:
        task = progress.add_task("Receiving", total=recording.size_bytes, detail="starting")
        for batch in track.play(recording, stop=stop):
            take(batch)
            if not progress.disable and time.monotonic() - shown_at > _REFRESH_S:
                shown_at = time.monotonic()
                progress.update(task, completed=track.bytes_read, detail=display.brief(track.report(is_brief=True)))
        take(track.flush())
    return track
