import shutil

import pytest

from tests.archive.conftest import catalogue  # noqa: F401
from tests.buckets import bucket, s3_port  # noqa: F401
from tests.ccsds.frames import pieces
from tests.support import grbstation


@pytest.fixture(scope="session")
def noaa(shared):
    return shared / "reference/noaa"


@pytest.fixture(scope="session")
def lossy_reception(shared, tmp_path_factory):
    """The reference streams with one frame in 40 lost, but for those of metadata: most files are incomplete."""
    folder = tmp_path_factory.mktemp("lossy")
    for name in ("rhcp", "lhcp"):
        cadus = pieces((shared / f"reference/streams/{name}.cadu").read_bytes(), 2048)
        kept = (cadu for number, cadu in enumerate(cadus) if number % 40 != 20 or b"<attribute" in cadu)
        (folder / f"{name}.cadu").write_bytes(b"".join(kept))
    grbstation("replay", *folder.glob("*.cadu"), "-o", folder / "out", "--no-quicklooks", "--template", "{product}")
    return folder / "out"


@pytest.fixture
def lossy(lossy_reception, tmp_path):
    return shutil.copytree(lossy_reception, tmp_path / "lossy")
