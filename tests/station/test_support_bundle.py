import json
import tarfile

from grbstation.ccsds.packets import PacketSync, apid
from tests.release.conftest import packets
from tests.station.running import running, send_stream
from tests.support import free_port, grbstation, wait_for


def bundle(path, *options):
    grbstation("support-bundle", *options, "--output", path)
    with tarfile.open(path) as packed:
        return {each.name.partition("/")[2]: packed.extractfile(each).read() for each in packed}


def test_a_bundle_has_what_finds_a_fault_and_no_secret(tmp_path):
    port, sent = free_port(), packets("before") + packets("after")
    command = ["sh", "-c", 'echo "$1 is refused" >&2; exit 1', "sh", "token-hunter2", "{path}"]
    settings = {"sources": [{"type": "tcp", "listen": port}], "on_file": {"command": command}}
    with running(tmp_path, settings, {"GRBSTATION_DELIVERY_PASSWORD": "hunter2"}) as station:
        send_stream(port, sent)
        wait_for(lambda: station.lost("hook_failed") == 4 and "hunter2" in station.log)
        live = bundle(tmp_path / "live.tar.gz", "--config", tmp_path / "station.yaml")
    later = bundle(tmp_path / "later.tar.gz", "--archive", station.output)
    assert set(live) - set(later) == {"status.json"}
    for members in (live, later):
        assert not any(b"hunter2" in data for data in members.values())
        assert "numba" in json.loads(members["versions.json"])["packages"] and b"{path}" in members["settings.yaml"]
        assert (
            b'kind="hook_failed",stage="writer"} 4.0' in members["metrics.txt"]
            and b"is running" in members["station.log"]
        )
        for number in set(map(apid, PacketSync().feed(sent, final=True))):
            kept = PacketSync().feed(members[f"payloads/0x{number:03X}.packets"], final=True)
            assert kept and all(packet in sent and apid(packet) == number for packet in kept)
        assert b"OR_ABI-L1b-RadM1-M6C16" in members["payloads/0x0CF-1.ncml"]
