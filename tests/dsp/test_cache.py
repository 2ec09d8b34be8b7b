"""The kernels' disk cache, through real processes."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

KERNELS = """
import numpy as np
from grbstation.dsp.jit import kernel
from grbstation.dsp.tuning import GAIN

@kernel
def inner(values):
    return GAIN * values.sum(), len(values)

@kernel
def outer(values):
    return inner(values)[0] + 1
"""
RUN = """
import sys, numpy as np
from grbstation.dsp import sample
for name in sys.argv[1:]:
    function = getattr(sample, name)
    print(function(np.ones(4)), "compiled" if function.stats.cache_misses else "loaded")
"""


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with two more kernels."""
    copy = tmp_path / "grbstation"
    shutil.copytree(ROOT / "grbstation", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "dsp/sample.py").write_text(KERNELS)
    (copy / "dsp/tuning.py").write_text("GAIN = 2.0\n")
    return copy


def run(package, *kernels, cache="cache"):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / cache), "PYTHONDONTWRITEBYTECODE": "1"}
    for name in ("CACHE_DIRECTORY", "XDG_CACHE_HOME"):
        environment.pop(name, None)
    command = [sys.executable, "-c", RUN, *kernels]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).splitlines()


def test_kernels_are_kept_until_they_are_damaged_or_an_imported_module_changes(package):
    assert run(package, "inner") == ["(8.0, 4) compiled"]
    assert run(package, "inner", "outer") == ["(8.0, 4) loaded", "9.0 compiled"]
    (stored,) = package.parent.glob("cache/grbstation/*inner*")
    stored.write_bytes(stored.read_bytes()[:-10])
    assert run(package, "outer", "inner") == ["9.0 loaded", "(8.0, 4) compiled"]
    (package / "dsp/tuning.py").write_text("GAIN = 3.0\n")
    assert run(package, "outer") == ["13.0 compiled"]


def test_a_folder_that_cannot_be_made_is_passed_over(package):
    (package.parent / "a file").touch()
    assert run(package, "inner", cache="a file") == ["(8.0, 4) compiled"]
    assert len(list(package.glob("__pycache__/kernels/*inner*"))) == 1
