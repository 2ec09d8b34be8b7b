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
LOAD_AFTER_PIXELS = 6 << 20
COMPILE_AFTER_PIXELS = 96 << 20
_NICENESS = 10  # at 19, a machine that OpenJPEG saturates would never be relieved


class Upgrade:
    """Told of the pixels to be decoded, it loads or compiles the kernels. It never makes its caller wait."""

    def __init__(self) -> None:
        self._pixels = 0
        self._steps = [(LOAD_AFTER_PIXELS, kernels.load_kernels), (COMPILE_AFTER_PIXELS, _compile_apart)]
        self._thread: threading.Thread | None = None

    def count(self, pixels: int) -> None:
        self._pixels += pixels
        if kernels.are_loaded() or not self._steps or self.is_busy():
            return
        # Where numba is there already, loading takes a few hundredths of a second.
        if self._pixels >= self._steps[0][0] or (self._thread is None and "numba" in sys.modules):
            self._thread = threading.Thread(target=self._steps.pop(0)[1], name="jpeg2000-kernels", daemon=True)
            self._thread.start()

    def is_busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()


def _compile_apart() -> bool:
    """In another process, which takes the compiler's memory with it when it ends."""
    from grbstation.dsp.cache import cache_folder
    from grbstation.jpeg2000.processor import instruction_set

    if cache_folder() is None or instruction_set() is None:
        return False
    if kernels.load_kernels():
        return True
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
    return kernels.are_loaded()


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
