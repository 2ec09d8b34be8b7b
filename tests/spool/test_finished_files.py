import errno
import os
from datetime import UTC, datetime

import pytest

from grbstation.formats.files import write_product
from grbstation.product import FinishedFile, Identity, Product
from grbstation.spool.log import SpoolError
from grbstation.spool.store import Spool

TIME = datetime(2026, 3, 1, tzinfo=UTC)


@pytest.fixture
def committed(tmp_path):
    spool = Spool(tmp_path / "spool", "one")
    (path := spool.new_path()).write_bytes(b"whole")
    return spool, spool.commit(Product("a.h5", Identity("INFO", "INFO", TIME, TIME), FinishedFile(path, "sum")))


def test_it_is_published_without_a_copy_and_again_after_a_kill(committed, tmp_path):
    spool, key = committed
    for _ in range(2):
        [path] = write_product(spool.load(key), tmp_path / "out")
        assert path.samefile(spool.load(key).content.path)
    spool.remove(key)
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"whole"]


def test_it_is_copied_to_another_disk(committed, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EXDEV, "Invalid cross-device link")

    monkeypatch.setattr(os, "link", refuse)
    spool, key = committed
    assert write_product(spool.load(key), tmp_path / "out")[0].read_bytes() == b"whole"


def test_a_cut_one_is_refused(committed):
    spool, key = committed
    spool.load(key).content.path.write_bytes(b"who")
    with pytest.raises(SpoolError, match="changed in size"):
        spool.load(key)
