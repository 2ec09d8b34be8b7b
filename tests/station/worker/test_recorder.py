import time

from grbstation.config.settings import RecordSettings
from grbstation.station.wire.messages import Frames
from grbstation.station.worker.recorder import Recorder
from tests.ccsds import frames

CADUS = frames.idle_cadus(100)


def test_the_oldest_of_our_files_make_room(tmp_path):
    (tmp_path / "rhcp_mine.cadu").write_bytes(bytes(2_000_000))
    recorder = Recorder(RecordSettings(folder=tmp_path, max_size="1 MB"), "rhcp")
    for _ in range(19):
        recorder.send(Frames("cadu", 0, CADUS))
        time.sleep(0.002)
    recorder.send(Frames("cadu", 0, CADUS[::-1]))
    recorder.close()
    ours = sorted(tmp_path.glob("rhcp_2*.cadu"))
    assert 0 < sum(path.stat().st_size for path in ours) <= 1_000_000
    assert ours[-1].read_bytes().endswith(CADUS[0])
    assert (tmp_path / "rhcp_mine.cadu").exists()


def test_a_killed_run_s_file_is_cut_to_whole_frames_and_published(tmp_path):
    (tmp_path / ".lhcp_20260101T000000.000Z.cadu.part").write_bytes(b"".join(CADUS)[:5000])
    Recorder(RecordSettings(folder=tmp_path), "lhcp")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "lhcp_20260101T000000.000Z.cadu": b"".join(CADUS[:2])
    }


def test_what_cannot_be_written_is_counted(tmp_path):
    (tmp_path / "file").touch()
    recorder = Recorder(RecordSettings(folder=tmp_path / "file"), "rhcp")
    for _ in range(2):
        recorder.send(Frames("cadu", 0, CADUS))
    assert recorder.losses == {"unrecorded_frames": 200}
