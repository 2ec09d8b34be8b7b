from grbstation.station.worker.continuity import Continuity


def test_payloads_that_a_kill_took_from_memory_are_counted_though_no_frame_is_missing(tmp_path):
    Continuity(tmp_path / "count").save(7, held=2)
    restarted = Continuity(tmp_path / "count")
    assert restarted.losses["incomplete_payloads"] == 2
    restarted.save(7)
    assert Continuity(tmp_path / "count").losses["incomplete_payloads"] == 0
