"""For a stage that must never take from reception."""

import os
from contextlib import suppress
from pathlib import Path


def give_way() -> None:
    """Be the last to get the processor, and the first to be ended if memory runs out.

    On Linux only this thread and those that it starts are lowered, so call it before starting any that work.
    """
    os.setpriority(os.PRIO_PROCESS, 0, 19)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
