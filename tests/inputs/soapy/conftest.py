import subprocess
from pathlib import Path

import pytest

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
