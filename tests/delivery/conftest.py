import pytest

from tests.archive.conftest import catalogue  # noqa: F401
from tests.buckets import bucket, s3_port  # noqa: F401
from tests.delivery.servers import Folder, FtpServer, SftpServer


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test may use the keys or passwords of whoever runs it."""
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    monkeypatch.delenv("GRBSTATION_DELIVERY_PASSWORD", raising=False)
    return tmp_path / "home"


@pytest.fixture(params=["folder", "sftp", "ftp"])
def server(request, tmp_path):
    server = {"folder": Folder, "sftp": SftpServer, "ftp": FtpServer}[request.param](tmp_path / "server")
    server.start()
    yield server
    server.kill()
