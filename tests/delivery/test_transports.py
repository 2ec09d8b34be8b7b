"""What differs between servers: host keys, logins and missing abilities."""

import logging
import resource
import subprocess

import psutil
import pytest

from grbstation.delivery.transport import AccessError
from tests.archive.samples import publish
from tests.delivery.servers import PASSWORD, deliver, make_key
from tests.support import grbstation

on_sftp = pytest.mark.parametrize("server", ["sftp"], indirect=True)
on_ftp = pytest.mark.parametrize("server", ["ftp"], indirect=True)


@on_sftp
@pytest.mark.parametrize(
    ("case", "message"), [("unknown", "not known"), ("changed", "has changed"), ("revoked", "not known")]
)
def test_an_untrusted_host_gets_nothing(catalogue, server, case, message):
    publish(catalogue)
    known = server.options["known_hosts"]
    host, _, key = known.read_text().partition(" ")
    other = make_key(server.base / "other")
    known.write_text({"unknown": "", "changed": f"{host} {other}", "revoked": f"{host} {key}@revoked * {key}"}[case])
    done = grbstation("deliver", "--archive", catalogue.archive, *server.arguments(), check=False)
    fingerprint = subprocess.check_output(["ssh-keygen", "-lf", server.base / "host_key.pub"], text=True).split()[1]
    assert done.returncode == 1
    assert message in done.stderr
    assert fingerprint in done.stderr
    assert "Accepted" not in (server.base / "log").read_text()
    assert not server.folder.exists()


@on_sftp
def test_the_users_own_key_and_hashed_known_hosts_are_used(catalogue, server, home):
    path = publish(catalogue)
    (home / ".ssh").mkdir()
    (server.base / "key").rename(home / ".ssh/id_ed25519")
    known = server.options["known_hosts"].rename(home / ".ssh/known_hosts")
    subprocess.run(["ssh-keygen", "-H", "-f", known], check=True, capture_output=True)
    authority = make_key(server.base / "authority")
    known.write_text(f"# hosts\n@cert-authority *.example.org {authority}broken ssh-rsa !!\n{known.read_text()}")
    deliver(catalogue, server.settings(key_file=None, known_hosts=None))
    server.assert_holds_once([path])


@on_sftp
def test_the_password_unlocks_a_key_and_stays_out_of_the_log(catalogue, server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    path = publish(catalogue)
    (server.base / "authorized_keys").write_text(make_key(server.base / "locked", PASSWORD))
    settings = server.settings(key_file=server.base / "locked")
    monkeypatch.setenv("GRBSTATION_DELIVERY_PASSWORD", PASSWORD + "!")
    assert isinstance(deliver(catalogue, settings).error, AccessError)
    monkeypatch.setenv("GRBSTATION_DELIVERY_PASSWORD", PASSWORD)
    deliver(catalogue, settings)
    server.assert_holds_once([path])
    assert "was refused" in caplog.text
    assert PASSWORD not in caplog.text


@on_sftp
def test_a_server_without_atomic_rename_still_takes_a_replacement(catalogue, server):
    server.kill()
    server.subsystem = "internal-sftp -P posix-rename"
    server.start()
    for size in (10, 20):
        path = publish(catalogue, size=size)
        deliver(catalogue, server.settings())
        assert (server.folder / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("server", ["sftp", "ftp"], indirect=True)
def test_a_file_that_the_server_cuts_short_never_gets_its_name(catalogue, server):
    psutil.Process(server.process.pid).rlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
    publish(catalogue, size=400_000)
    sender = deliver(catalogue, server.settings())
    assert sender.depths()["delivery_waiting"] == 1
    assert sender.counts["files_put_off"] + sender.counts["outages"] == 1
    assert not list(server.folder.glob("[!.]*"))


@on_ftp
@pytest.mark.parametrize("source", ["environment", "netrc", "utf-16", "utf-8-sig"])
def test_each_source_of_the_password(catalogue, server, home, monkeypatch, source):
    path = publish(catalogue)
    changes = {"password_file": None}
    if source == "environment":
        monkeypatch.setenv("GRBSTATION_DELIVERY_PASSWORD", PASSWORD)
    elif source == "netrc":
        (home / ".netrc").touch(0o600)
        (home / ".netrc").write_text(f'machine 127.0.0.1 login station password "{PASSWORD}"\n')
        changes["destination"] = server.options["destination"].replace("station@", "")
    else:
        server.options["password_file"].write_bytes(f"{PASSWORD}\r\n".encode(source))
        changes = {}
    deliver(catalogue, server.settings(**changes))
    server.assert_holds_once([path])


@on_ftp
@pytest.mark.parametrize("source", ["wrong", "netrc"])
def test_a_failed_login_does_not_show_the_password(catalogue, server, home, monkeypatch, source):
    publish(catalogue)
    if source == "wrong":
        monkeypatch.setenv("GRBSTATION_DELIVERY_PASSWORD", "hunter2")
    else:
        (home / ".netrc").write_text("machine 127.0.0.1 login station password two hunter2\n")
    done = grbstation("deliver", "--archive", catalogue.archive, *server.arguments(password_file=None), check=False)
    assert done.returncode == 1
    assert ("was refused" if source == "wrong" else ".netrc cannot be used") in done.stderr
    assert "hunter2" not in done.stdout + done.stderr


@on_ftp
@pytest.mark.parametrize(("rights", "sent", "outages"), [("efmw", 1, 0), ("elrm", 0, 1)])
def test_a_write_only_folder_works_and_a_read_only_one_is_an_outage(catalogue, server, rights, sent, outages):
    server.kill()
    server.rights = rights
    server.start()
    publish(catalogue)
    counts = deliver(catalogue, server.settings()).counts
    assert (counts["files_sent"], counts["outages"], counts["files_put_off"]) == (sent, outages, 0)
