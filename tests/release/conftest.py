import json
import lzma
import os
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("0.1.0")
CONTENTS = json.loads((RELEASE / "contents.json").read_text())


def unpack(name, folder):
    with tarfile.open(RELEASE / name) as packed:
        packed.extraction_filter = getattr(tarfile, "data_filter", None)  # Debian 12 has Python 3.11.2, which lacks it
        packed.extractall(folder)


def packets(name):
    return lzma.decompress((RELEASE / f"{name}.packets.xz").read_bytes())


@pytest.fixture
def released_archive(tmp_path):
    """Two X-ray files that were sent to `outbox` and await their reply, and two later images that were not sent."""
    unpack("archive.tar.xz", tmp_path)
    archive = tmp_path / "archive"
    with closing(sqlite3.connect(archive / ".grbstation/catalogue.sqlite")) as database, database:
        database.execute("UPDATE destinations SET address = ?", [str(tmp_path / "outbox")])
        for path, modified_ns in database.execute("SELECT path, modified_ns FROM files"):
            os.utime(archive / path, ns=(modified_ns, modified_ns))  # tar keeps no nanoseconds
    return archive
