"""Moving from OpenJPEG to the lock-step decoder once there is enough work to repay it."""

import atexit
import contextlib
import fcntl
import logging
import os
import subprocess
import sys
import threading

from grbstation.jpeg2000 import kernels

log = logging.getLogger(__name__)

# Each step comes when OpenJPEG has taken about as long as the step does, so a short job never pays for it.
LOAD_AFTER_PIXELS = 4 << 20
COMPILE_AFTER_PIXELS = 64 << 20
_NICENESS = 10  # at 19, a machine that OpenJPEG saturates would never be relieved


class Upgrade:
    """Told of the pixels to be decoded, it loads the kernels, or has them compiled while its caller goes on."""

    def __init__(self) -> None:
        self._pixels = 0
        self.compiling: threading.Thread | None = None

    def count(self, pixels: int) -> None:
        before, self._pixels = self._pixels, self._pixels + pixels
        if kernels.are_loaded():
            return
        # A third of a second. On a thread it would take many, waiting for the interpreter after each file it reads.
        if before < LOAD_AFTER_PIXELS <= self._pixels:
            kernels.load_kernels()
        if before < COMPILE_AFTER_PIXELS <= self._pixels:
            self.compiling = threading.Thread(target=_compile_apart, name="jpeg2000-compile", daemon=True)
            self.compiling.start()


def _compile_apart() -> None:
    """In another process, which takes the compiler's memory with it when it ends."""
    from grbstation.dsp.cache import cache_folder
    from grbstation.jpeg2000.processor import instruction_set

    if cache_folder() is None or instruction_set() is None or kernels.load_kernels():
        return
    log.info("Compiling the fast JPEG 2000 decoder in the background. OpenJPEG serves until it is ready.")
    command, quiet = [sys.executable, "-c", f"import {__name__} as it; it._main()"], subprocess.DEVNULL
    with (
        contextlib.suppress(OSError),
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as child,
    ):
        atexit.register(child.kill)
        child.wait()
    if not kernels.load_kernels():
        log.warning("The fast JPEG 2000 decoder could not be compiled into %s. OpenJPEG goes on.", cache_folder())


def _end_with_parent() -> None:
    """The parent holds the other end of our input, so this returns however the parent ends."""
    os.read(0, 1)
    os._exit(1)


def _main() -> None:
    """The process that compiles."""
    os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from grbstation.dsp.cache import cache_folder

    if folder := cache_folder():
        with (folder / "jpeg2000.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # a second process waits, and then finds the work done
            kernels.compile_kernels()
