"""What computer this is, for reports."""

import platform
import re
from contextlib import suppress
from pathlib import Path


def processor_name() -> str:
    with suppress(OSError):
        # A Raspberry Pi names only its board.
        if found := re.search(r"^(?:model name|Model)\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1].strip()
    return platform.processor() or platform.machine()
