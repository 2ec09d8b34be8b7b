import json
import sys

import psutil
import pytest

from grbstation.archive.hook import MAX_QUEUED, Hook
from grbstation.config.archive import HookSettings
from tests.archive.samples import publish
from tests.support import wait_for


@pytest.fixture
def entry(catalogue):
    return catalogue.find(publish(catalogue, "-a; $(touch x) {band}.nc"))


def run(entry, *command, timeout=60):
    hook = Hook(HookSettings(command=command, timeout=timeout))
    hook.submit(entry)
    hook.close(60)
    return {name: count for name, count in (hook.counts | hook.losses).items() if count}


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_values_reach_the_command_as_plain_arguments(entry, tmp_path, monkeypatch):
    monkeypatch.setenv("GRBSTATION_DELIVERY_PASSWORD", "secret")
    script = "import json, os, sys; json.dump([*sys.argv[2:], 'secret' in os.environ.values()], open(sys.argv[1], 'w'))"
    arguments = ["{path}", "{name}", "C{band} {start}", "${HOME}"]
    assert run(entry, sys.executable, "-c", script, str(tmp_path / "seen"), *arguments) == {"hook_succeeded": 1}
    seen = json.loads((tmp_path / "seen").read_text())
    assert seen == [str(entry.path), "_a; $(touch x) {band}.nc", "C13 2026-03-01T12:00:00.000Z", "${HOME}", False]


def test_a_failure_is_counted_and_logged_with_its_last_words(entry, caplog):
    assert run(entry, "sh", "-c", "head -c 1000000 /dev/zero >&2; echo no queue >&2; exit 3") == {"hook_failed": 1}
    assert "status 3" in caplog.text
    assert "no queue" in caplog.text
    assert run(entry, "/no/such/program") == {"hook_failed": 1}


def test_the_time_limit_ends_the_commands_children_too(entry, tmp_path):
    assert run(entry, "sh", "-c", f"sleep 600 & echo $! > {tmp_path}/pid; wait", timeout=1.5) == {"hook_timed_out": 1}
    wait_for(lambda: has_ended(int((tmp_path / "pid").read_text())))


def test_a_stuck_command_holds_nothing_up_and_every_file_is_counted(entry):
    hook = Hook(HookSettings(command=["sleep", 600], timeout=600))
    done = []
    hook.submit(entry, lambda: done.append("stuck"))
    wait_for(lambda: hook.depth == 0)
    for _ in range(MAX_QUEUED + 5):
        hook.submit(entry, lambda: done.append("dropped"))
    assert (hook.depth, hook.losses["hook_dropped"]) == (MAX_QUEUED, 5)
    hook.close(0)
    # The rest are neither done nor lost: they are left for the next start.
    assert hook.losses == {"hook_failed": 0, "hook_timed_out": 0, "hook_dropped": 5} and done == ["dropped"] * 5
