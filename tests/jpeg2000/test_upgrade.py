"""When the kernels are loaded and compiled. Each test has an interpreter of its own, as a worker has."""

import os
import subprocess
import sys

import psutil
import pytest

from tests.support import ROOT, wait_for

START = """
import sys, threading
from grbstation import jpeg2000
from grbstation.jpeg2000 import upgrade
assert threading.active_count() == 1
it = jpeg2000.Upgrade()
"""


def start(program, **environment):
    command = [sys.executable, "-c", START + program]
    return subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, stdin=subprocess.PIPE, text=True)


def test_a_short_job_loads_no_compiler_and_a_longer_one_takes_the_cached_kernels(decode_together):
    with start("""
it.count(upgrade.LOAD_AFTER_PIXELS - 1)
assert "numba" not in sys.modules and not jpeg2000.are_loaded()
it.count(1)
assert jpeg2000.are_loaded()
it.count(upgrade.COMPILE_AFTER_PIXELS)
assert it.compiling is None
""") as process:
        assert process.wait() == 0


@pytest.mark.parametrize("end", ["exit", "kill"])
def test_the_compiler_is_a_process_of_low_priority_that_ends_with_its_parent(decode_together, tmp_path, end):
    with start("it.count(upgrade.COMPILE_AFTER_PIXELS); sys.stdin.read()", NUMBA_CACHE_DIR=str(tmp_path)) as process:
        wait_for((tmp_path / "grbstation/jpeg2000.lock").exists)
        [compiler] = psutil.Process(process.pid).children()
        assert compiler.nice() == min(os.nice(0) + 10, 19)
        if end == "kill":
            process.kill()
    wait_for(lambda: not compiler.is_running() or compiler.status() == psutil.STATUS_ZOMBIE)
    assert not list(tmp_path.glob("*/*reconstruct*"))  # it did not stay to finish


def test_kernels_compiled_in_the_background_are_taken_into_use(decode_together, tmp_path):
    from grbstation.dsp.cache import cache_folder

    (tmp_path / "grbstation").mkdir()
    for path in cache_folder().glob("grbstation.jpeg2000.*.kernel"):
        if "reconstruct" not in path.name:  # that leaves a second's work
            (tmp_path / "grbstation" / path.name).write_bytes(path.read_bytes())
    program = """
it.count(upgrade.LOAD_AFTER_PIXELS)
assert not jpeg2000.are_loaded()
it.count(upgrade.COMPILE_AFTER_PIXELS)
it.compiling.join()
from grbstation.jpeg2000.wavelet import reconstruct
assert jpeg2000.are_loaded() and not reconstruct.stats.cache_misses
"""
    with start(program, NUMBA_CACHE_DIR=str(tmp_path)) as process:
        assert process.wait() == 0


def test_kernels_that_fail_the_self_test_are_not_used(decode_together):
    with start("""
from grbstation.jpeg2000 import lockstep
right = lockstep.decode_together
lockstep.decode_together = lambda streams: [samples ^ 1 for samples in right(streams)]
assert not jpeg2000.compile_kernels() and not jpeg2000.are_loaded()
""") as process:
        assert process.wait() == 0
