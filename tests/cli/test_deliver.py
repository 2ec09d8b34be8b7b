import subprocess

import pytest

from grbstation.archive.catalogue import Catalogue
from tests.archive.samples import noaa_name, publish
from tests.support import COMMAND, grbstation, wait_for


@pytest.fixture
def archive(tmp_path):
    """NOAA-named files, with no catalogue."""
    (tmp_path / "archive").mkdir()
    for second in (0, 60):
        (tmp_path / "archive" / noaa_name(second)).write_text(f"product {second}")
    return tmp_path / "archive"


def deliver(archive, *options):
    return grbstation("deliver", "--archive", archive, "--to", archive.parent / "out", *options, check=False)


def start(archive, *options):
    command = [*COMMAND, "deliver", "--archive", archive, "--to", archive.parent / "out", *options]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def next_signal_file(archive):
    signals = (archive.parent / "out").glob("*.XFR")
    return next((path for path in signals if not path.with_suffix("").with_suffix(".PAN").exists()), None)


def test_a_plain_folder_is_delivered_and_later_files_follow(archive):
    assert ": 2 sent" in deliver(archive).stdout
    (archive / noaa_name(120)).write_text("later")
    done = deliver(archive)
    assert (done.returncode, ": 1 sent" in done.stdout) == (0, True)
    assert (archive.parent / "out" / noaa_name(120)).read_text() == "later"


def test_waiting_for_replies_mends_a_damaged_delivery(archive):
    with start(archive, "--wait", "5min") as sender:
        signal_file = wait_for(lambda: next_signal_file(archive))
        signal_file.with_name(noaa_name(60)).write_text("product 61")
        assert "CHECKSUM VERIFICATION FAILURE" in grbstation("verify-delivery", signal_file, check=False).stderr
        grbstation("verify-delivery", wait_for(lambda: next_signal_file(archive)))
        assert "3 sent (29 bytes), 2 accepted, 1 refused, 0 without a reply" in sender.communicate()[0]
    assert sender.returncode == 0


def test_a_refusal_for_good_fails_until_it_is_retried(archive):
    assert "files with no reply after 0.1: 2" in deliver(archive, "--wait", "0.1").stderr
    next_signal_file(archive).with_suffix("").with_suffix(".PDRD").write_text(
        "MESSAGE_TYPE = SHORTPDRD;\nDISPOSITION = INVALID FILE COUNT;\n"
    )
    done = deliver(archive, "--max-attempts", 1)
    assert done.returncode == 1
    assert f"{noaa_name(60)}: 'INVALID FILE COUNT'" in done.stderr
    done = deliver(archive, "--retry")
    assert (done.returncode, ": 2 sent" in done.stdout) == (0, True)


def test_following_sends_new_files_until_it_is_stopped(tmp_path):
    with Catalogue(tmp_path / "archive") as catalogue, start(catalogue.archive, "--follow") as sender:
        try:
            wait_for(lambda: list(catalogue.archive.glob(".grbstation/*.lock")))
            publish(catalogue)
            wait_for(lambda: next_signal_file(catalogue.archive))
        finally:
            sender.terminate()
        assert ": 1 sent" in sender.communicate()[0]
    assert sender.returncode == 0


def test_an_outage_fails_with_its_cause_and_keeps_the_queue(archive, tmp_path):
    (tmp_path / "out").write_text("not a folder")
    done = deliver(archive)
    assert (done.returncode, "2 queued" in done.stdout) == (1, True)
    assert "is not complete: cannot make the folder" in done.stderr


def test_a_password_in_the_address_is_refused_unseen(archive):
    done = deliver(archive, "--to", "ftp://me:hunter2@127.0.0.1/in")
    assert done.returncode == 1
    assert "--to: a destination must not hold a password" in done.stderr
    assert "hunter2" not in done.stdout + done.stderr
