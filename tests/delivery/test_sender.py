import itertools
import signal
import subprocess
import sys
from contextlib import closing

import pytest

from grbstation.delivery import queue
from grbstation.delivery.record import read_record
from grbstation.delivery.sender import Sender
from grbstation.delivery.transport import FolderTransport
from grbstation.delivery.verify import verify
from grbstation.errors import StationError
from tests.archive.samples import noaa_name, publish, publish_minutes
from tests.delivery.servers import deliver
from tests.support import COMMAND, wait_for

LARGE = 24_000_000  # more than the buffers between a sender and a server hold
on_servers = pytest.mark.parametrize("server", ["sftp", "ftp"], indirect=True)
in_folder = pytest.mark.parametrize("server", ["folder"], indirect=True)

KILLED_SENDER = """
import itertools, os, pathlib, sys
from grbstation.config.archive import DeliverySettings
from grbstation.delivery.sender import Sender
calls = itertools.count()
settings = DeliverySettings.model_validate_json(sys.argv[2])
sender = Sender(pathlib.Path(sys.argv[1]), settings, lambda: next(calls) == 50 and os.kill(os.getpid(), 9))
while sender.step():
    pass
"""


@pytest.fixture
def files(catalogue):
    return [publish(catalogue, noaa_name(60 * minute), size) for minute, size in enumerate((1000, LARGE, 0))]


def at_call(number, action):
    calls = itertools.count()
    return lambda: next(calls) == number and action()


def assert_cut_short(server, files):
    assert 0 < (server.folder / f".{files[1].name}.part").stat().st_size < LARGE
    assert [path.name for path in server.folder.glob("[!.]*")] == [files[0].name]


def test_each_file_arrives_once_with_a_record_that_verifies(catalogue, server):
    files = publish_minutes(catalogue, 3, size=300_000, folder="G19/ABI")
    assert deliver(catalogue, server.settings()).counts["bytes_sent"] == 900_000
    again = deliver(catalogue, server.settings())
    assert again.counts["files_sent"] == 0
    assert again.depths() == {"delivery_waiting": 0, "delivery_unanswered": 3, "delivery_failed": 0}
    server.assert_holds_once(files)
    assert verify(server.records()[0]).problems == []


def test_a_sender_killed_in_mid_transfer_loses_nothing(catalogue, server, files):
    arguments = [catalogue.archive, server.settings().model_dump_json()]
    assert subprocess.run([sys.executable, "-c", KILLED_SENDER, *arguments]).returncode == -signal.SIGKILL
    assert_cut_short(server, files)
    assert deliver(catalogue, server.settings()).counts["files_sent"] == 2
    server.assert_holds_once(files)


@on_servers
@pytest.mark.parametrize("fault", ["kill", "freeze"])
def test_a_server_lost_in_mid_transfer_loses_nothing(catalogue, server, files, fault):
    settings = server.settings(timeout=2 if fault == "freeze" else 30)
    with closing(Sender(catalogue.archive, settings, at_call(35, getattr(server, fault)))) as sender:
        wait_for(lambda: not sender.step() and sender.error and (server.folder / files[0].name).exists())
        assert sender.depths()["delivery_waiting"] == 3
        server.kill()
        assert_cut_short(server, files)
        server.start()
        wait_for(lambda: sender.step() and server.records())
        assert sender.counts["outages"] >= 1
        assert sender.counts["files_put_off"] == 0
        assert not any(sender.losses.values())
    server.assert_holds_once(files)


@in_folder
@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("number", range(4))
def test_a_crash_at_any_rename_is_mended(catalogue, server, monkeypatch, number, after):
    files = publish_minutes(catalogue, 2)
    rename, renamed, calls = FolderTransport._rename, [], itertools.count()

    def crashing(self, old, new):
        crash = next(calls) == number
        if after or not crash:
            rename(self, old, new)
            renamed.append(new.rpartition(".")[2])
        if crash:
            raise SystemExit

    monkeypatch.setattr(FolderTransport, "_rename", crashing)
    with pytest.raises(SystemExit):
        deliver(catalogue, server.settings())
    deliver(catalogue, server.settings())
    server.assert_holds_once(files)
    assert [kind for kind, _ in itertools.groupby(renamed)] == ["nc", "PDR", "XFR"]
    assert renamed.count("XFR") == 1


@in_folder
def test_two_senders_at_once_send_nothing_twice(catalogue, server):
    files = publish_minutes(catalogue, 230)
    command = [*COMMAND, "deliver", "--archive", catalogue.archive, *server.arguments()]
    senders = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert sum(int(sender.communicate()[0].partition(" sent")[0].split()[-1]) for sender in senders) == 230
    assert [sender.returncode for sender in senders] == [0, 0]
    server.assert_holds_once(files)


@in_folder
def test_a_second_sender_waits_while_the_first_is_sending(catalogue, server):
    publish(catalogue)
    others = []
    deliver(catalogue, server.settings(), at_call(0, lambda: others.append(deliver(catalogue, server.settings()))))
    assert others[0].locked_out
    assert others[0].counts["files_sent"] == 0


@in_folder
def test_each_destination_gets_every_file(catalogue, server, tmp_path):
    publish_minutes(catalogue, 2)
    deliver(catalogue, server.settings())
    assert deliver(catalogue, server.settings(destination=str(tmp_path / "other"))).counts["files_sent"] == 2
    assert deliver(catalogue, server.settings(destination=f"{server.folder}/../in coming/")).counts["files_sent"] == 0


def test_a_more_complete_file_replaces_the_one_delivered(catalogue, server):
    publish(catalogue, size=500, completeness=0.5)
    deliver(catalogue, server.settings())
    publish(catalogue, size=500, completeness=0.5)
    assert deliver(catalogue, server.settings()).counts["files_sent"] == 0
    path = publish(catalogue, size=900)
    assert deliver(catalogue, server.settings()).counts["files_sent"] == 1
    assert (server.folder / path.name).read_bytes() == path.read_bytes()


def test_a_file_that_the_destination_will_not_take_holds_up_no_other(catalogue, server):
    files = publish_minutes(catalogue, 3)
    (server.folder / f".{files[0].name}.part").mkdir(parents=True)
    sender = deliver(catalogue, server.settings())
    assert (sender.counts["files_put_off"], sender.counts["outages"]) == (1, 0)
    assert sender.depths()["delivery_waiting"] == 1
    assert server.listed() == [file.name for file in files[1:]]


def test_a_damaged_or_missing_file_is_counted_and_never_promised(catalogue, server):
    damaged, missing, sound = publish_minutes(catalogue, 3)
    damaged.write_bytes(bytes(1000))
    missing.unlink()
    sender = deliver(catalogue, server.settings())
    assert (sender.counts["files_put_off"], sender.losses["missing_before_delivery"]) == (1, 1)
    server.assert_holds_once([sound])


@in_folder
def test_namesakes_and_awkward_names_get_names_of_their_own(catalogue, server):
    names = ["notice.xml", "notice.xml", "fake.PDR", 'a "b";\n.xml']
    paths = [publish(catalogue, name, 10 + index, folder=str(index)) for index, name in enumerate(names)]
    deliver(catalogue, server.settings())
    (record,) = server.records()
    assert verify(record).problems == []
    assert sorted((server.folder / name).read_bytes() for name in server.listed()) == sorted(
        path.read_bytes() for path in paths
    )


@in_folder
def test_the_formats_of_a_product_are_one_granule_and_a_quicklook_stays_behind(catalogue, server):
    for suffix in (".nc", ".fits"):
        path = publish(catalogue, noaa_name(product="SUVI-L1b-Fe171", suffix=suffix))
    path.with_suffix(".png").touch()
    catalogue.record_auxiliary(path.with_suffix(".png"))
    deliver(catalogue, server.settings(directory_id="/as/seen", data_version=2, originating_system="DISH_2"))
    record = read_record(server.records()[0].read_bytes())
    (group,) = record.groups
    assert (record.originating_system, group.data_type, group.data_version) == ("DISH_2", "SUVI-L1b-Fe171", "002")
    assert [file.directory for file in group.files] == ["/as/seen"] * 2


@in_folder
def test_a_backlog_goes_in_bounded_records_and_new_files_are_gathered(catalogue, server, monkeypatch):
    monkeypatch.setattr(queue, "MAX_RECORD_BYTES", 2500)
    publish_minutes(catalogue, 5)
    with closing(Sender(catalogue.archive, server.settings(interval="1 h"), lambda: None)) as sender:
        wait_for(lambda: not sender.step())
        publish(catalogue, noaa_name(3600))
        assert not sender.step()
        assert sender.depths()["delivery_waiting"] == 1
    assert sorted(len(server.listed([record])) for record in server.records()) == [1, 2, 2]


@in_folder
def test_a_destination_inside_the_archive_is_refused(catalogue, server):
    with pytest.raises(StationError, match="inside the archive"):
        deliver(catalogue, server.settings(destination=str(catalogue.archive / "out")))
