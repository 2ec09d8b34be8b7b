import hashlib
import subprocess
import sys
import tempfile
import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import VERSION, CatalogueError, Database
from grbstation.downlinks.grb.naming import parse_name
from tests.archive.samples import noaa_name, publish, publish_minutes


def test_an_entry_reads_back_under_any_spelling_of_its_path(catalogue, tmp_path, monkeypatch):
    path = publish(catalogue, folder="a")
    identity = replace(parse_name(path.name), band=np.uint8(13))
    entry = catalogue.record(path, identity, np.float32(0.5), has_metadata=False)
    assert (entry.size, entry.md5) == (1000, hashlib.md5(path.read_bytes()).hexdigest())
    (tmp_path / "link").symlink_to("archive")
    monkeypatch.chdir(tmp_path)
    for spelling in (path, Path("archive/a", path.name), Path("link/a", path.name), path.parent / "../a" / path.name):
        assert catalogue.find(spelling) == entry
    assert catalogue.database.value("SELECT count(*) FROM files") == 1
    assert catalogue.find(path.with_name("other")) is None


def test_an_auxiliary_file_is_not_a_product(catalogue):
    path = catalogue.archive / "a.png"
    path.touch()
    catalogue.record_auxiliary(path)
    assert catalogue.find(path) is None


def test_writers_that_start_together_all_get_in(tmp_path):
    barrier = threading.Barrier(4)

    def write(band):
        barrier.wait()
        with Catalogue(tmp_path) as catalogue:
            publish_minutes(catalogue, 5, folder=str(band))

    threads = [threading.Thread(target=write, args=(band,)) for band in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    with closing(Database(tmp_path, read_only=True)) as database:
        assert [database.value(f"SELECT count(*) FROM {table}") for table in ("files", "series")] == [20, 1]


@pytest.mark.parametrize("read_only", [False, True])
def test_a_newer_format_is_refused(catalogue, read_only):
    catalogue.database.run(f"PRAGMA user_version = {VERSION + 1}")
    with pytest.raises(CatalogueError, match=f"has format {VERSION + 1}, and this release reads up to {VERSION}"):
        Database(catalogue.archive, read_only)


def test_a_full_catalogue_raises_our_error_and_recovers(catalogue):
    catalogue.database.run("PRAGMA max_page_count = 1")
    with pytest.raises(CatalogueError, match="full"):
        publish_minutes(catalogue, 100)
    catalogue.database.run("PRAGMA max_page_count = 1000")
    assert catalogue.find(publish(catalogue, noaa_name(1)))


@pytest.mark.parametrize("writer_running", [False, True])
def test_a_user_who_cannot_write_can_read(writer_running):

    reader = """if True:
        import os, pathlib, sys
        from grbstation.archive.database import Database
        if os.getuid() == 0:
            os.setuid(65534)
        print(Database(pathlib.Path(sys.argv[1]), read_only=True).value("SELECT count(*) FROM files"))"""
    # pytest's own folders are closed to other users.
    with tempfile.TemporaryDirectory() as name, Catalogue(Path(name)) as catalogue:
        publish_minutes(catalogue, 2)
        if not writer_running:
            catalogue.close()
        for path in (Path(name), *Path(name).rglob("*")):
            path.chmod(0o555)
        assert subprocess.check_output([sys.executable, "-c", reader, name], text=True) == "2\n"
