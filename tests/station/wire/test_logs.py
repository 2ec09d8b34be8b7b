import logging
import os
import subprocess
import sys
from types import SimpleNamespace

from grbstation.station.supervisor.state_log import StateLog
from grbstation.station.wire import logs


def test_a_flood_is_cut_and_counted(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(logs.time, "monotonic", lambda: now[0])
    limit = logs.RateLimit()

    def record(line):
        return logging.LogRecord("x", logging.WARNING, "a.py", line, "bad %s", ("block",), None)

    assert sum(limit.filter(record(1)) for _ in range(1000)) == 5
    assert limit.filter(record(2))
    now[0] = 61
    assert limit.filter(late := record(1))
    assert late.getMessage() == "bad block (995 similar messages left out)"


def test_the_journal_gets_one_line_with_a_priority(tmp_path):
    script = (
        "import logging, grbstation.station.wire.logs as l; l.log_to_standard_error(); logging.error('a\\n<0>b\\x1b')"
    )
    with (tmp_path / "journal").open("w") as journal:
        status = os.fstat(journal.fileno())
        environment = os.environ | {"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"}
        subprocess.run([sys.executable, "-c", script], stderr=journal, env=environment, check=True)
    assert (tmp_path / "journal").read_text() == "<3>a\\n<0>b\\x1b\n"


def test_a_flapping_source_does_not_silence_another_and_its_last_state_is_logged(monkeypatch, caplog):
    now = [0.0]
    monkeypatch.setattr(logs.time, "monotonic", lambda: now[0])
    caplog.set_level(logging.INFO)
    log = StateLog()

    def hold(seconds, **states):
        channels = [{"source": name, "channel": 0, "state": state, "signal": None} for name, state in states.items()]
        for _ in range(seconds):
            now[0] += 1
            log.follow(SimpleNamespace(board=SimpleNamespace(channels=lambda: channels)))

    for _ in range(5):
        hold(2, a="receiving")
        hold(2, a="no_signal")
    hold(2, a="no_signal", b="fill_only")
    assert caplog.messages[4:] == ["a: locked, receiving", "b: locked, fill only"]
    hold(60, a="no_signal")
    assert caplog.messages[6:] == ["a: no signal found"]
