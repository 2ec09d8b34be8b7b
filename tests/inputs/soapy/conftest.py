import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from grbstation.config.sources import SoapySource
from grbstation.inputs.soapy import SoapyInput
from grbstation.inputs.soapy.binding import load_binding
from tests.support import need, need_program


@pytest.fixture(scope="session")
def plugins(tmp_path_factory):
    """A folder for SOAPY_SDR_PLUGIN_PATH that holds the test driver."""
    compiler = need_program("g++", "g++")
    need(Path("/usr/include/SoapySDR/Device.hpp").exists(), "install the system package libsoapysdr-dev")
    need(list(Path("/usr/lib/python3/dist-packages").glob("_SoapySDR*")), "install the system package python3-soapysdr")
    folder = tmp_path_factory.mktemp("soapy")
    source = Path(__file__).with_name("driver.cpp")
    command = [
        compiler,
        "-std=c++17",
        "-O1",
        "-shared",
        "-fPIC",
        source,
        "-lSoapySDR",
        "-o",
        folder / "libtestradio.so",
    ]
    subprocess.run(command, check=True)
    return folder


SAMPLES = np.random.default_rng(1).integers(-128, 128, (2, 1_000_000, 2), np.int8)


@pytest.fixture
def open_radio(plugins, tmp_path):
    load_binding().loadModule(str(plugins / "libtestradio.so"))
    for channel, samples in enumerate(SAMPLES):
        samples.tofile(tmp_path / f"{channel}.cs8")
    (tmp_path / "play").touch()

    def open_radio(device=None, **settings):
        device = {"driver": "testradio", "folder": str(tmp_path), **(device or {})}
        source = SoapySource.model_validate({"type": "soapysdr", "device": device, "sample_rate": 10e6, **settings})
        return closing(SoapyInput(source, 1686.6e6))

    interval_s = sys.getswitchinterval()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(plugins))
        yield open_radio
    sys.setswitchinterval(interval_s)
    load_binding().registerLogHandler(None)


def take(source, count):
    """Each channel's first samples, and where gaps were flagged."""
    parts, gaps, total, deadline = [], [], 0, time.monotonic() + 60
    while total < count:
        assert time.monotonic() < deadline
        for block in source.read(0.05):
            assert all(channel.flags.c_contiguous for channel in block.channels)
            gaps += [total] * block.after_gap
            parts.append(np.stack(block.channels))
            total += len(block.channels[0])
    return np.concatenate(parts, axis=1)[:, :count], gaps


def calls(tmp_path):
    return [line.strip() for line in (tmp_path / "calls").read_text().splitlines()]
