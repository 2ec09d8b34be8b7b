import shutil

import pytest

from grbstation.archive.rebuild import rebuild
from grbstation.downlinks.grb.simulate.instruments import Instruments
from tests.readers.station import send
from tests.web.serving import serving


@pytest.fixture(scope="session")
def site(shared, tmp_path_factory):
    """NOAA's files, of GOES-16 to 18, with five simulated minutes of GOES-16, from 2025-09-10 20:00."""
    instruments = Instruments()
    timings = [("ABI-L1b-RadM2-M6C13", 60 * minute, 6) for minute in range(5)]
    timings += [(f"ABI-L1b-RadM2-M6C0{band}", 0, 6) for band in (1, 2, 3)]
    timings += [
        ("SUVI-L1b-Fe171", 0, 1),
        ("SUVI-L1b-Fe171", 10, 0),
        ("SUVI-L1b-Fe171", 60, 1),
        ("GLM-L2-LCFA", 240, 20),
    ]
    timings += [("EXIS-L1b-SFXR", -300, 30), ("EXIS-L1b-SFXR", -120, 30), ("SEIS-L1b-SGPS", 0, 60)]
    timings += [("MAG-L1b-GEOF", 0, 60)]
    steps = (step for timing in timings for step in instruments.steps(instruments.identity(*timing), fineness=1))
    archive = send(steps, tmp_path_factory.mktemp("web"), block_metadata=True)[0]
    shutil.copytree(shared / "reference/noaa", archive / "noaa", copy_function=shutil.copyfile)
    rebuild(archive)
    with serving(archive, "--status-url", "http://0.0.0.0:9474") as site:
        yield site
