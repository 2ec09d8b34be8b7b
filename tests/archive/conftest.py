import pytest

from grbstation.archive.catalogue import Catalogue


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(tmp_path / "archive") as catalogue:
        yield catalogue
