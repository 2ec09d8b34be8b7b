import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from grbstation.archive.retention import Retention
from grbstation.config.archive import DeliverySettings, RetentionSettings
from tests.archive.samples import noaa_name, publish, publish_minutes
from tests.delivery.servers import deliver

DAY = 86_400


def sweep(catalogue, days_on=2, delivering=False, **limits):
    retention = Retention(catalogue, RetentionSettings(**(limits or {"max_age": "1 day"})), delivering)
    retention.sweep(time.time() + days_on * DAY)
    return retention


def left(catalogue):
    return sorted(catalogue.archive.rglob("OR_*"))


@pytest.fixture
def settings(tmp_path):
    return DeliverySettings(destination=str(tmp_path / "out"), interval=1e-6)


@pytest.fixture
def small_disk(catalogue, monkeypatch):
    """A disk of 10,000 bytes."""

    def usage(_):
        return SimpleNamespace(total=10_000, free=10_000 - sum(path.stat().st_size for path in left(catalogue)))

    monkeypatch.setattr(shutil, "disk_usage", usage)


def test_old_files_go_with_the_folders_that_they_leave_empty(catalogue):
    old = publish(catalogue, folder="a/b/c", written_s=time.time() - 2 * DAY)
    new = publish(catalogue, noaa_name(-99 * DAY), folder="a")
    (catalogue.archive / "theirs").mkdir()
    assert sweep(catalogue, 0).counts["removed_by_age"] == 1
    assert left(catalogue) == [new]
    assert catalogue.find(old) is None
    assert not (catalogue.archive / "a/b").exists()
    assert (catalogue.archive / "theirs").exists()


def test_only_the_stations_own_files_go(catalogue, tmp_path):
    own, replaced, linked, deleted = publish_minutes(catalogue, 4, written_s=1000)
    replaced.write_bytes(bytes(1000))
    linked.symlink_to(linked.rename(tmp_path / "moved"))
    deleted.unlink()
    unknown, adopted = (own.with_name(noaa_name(second)) for second in (1, 2))
    unknown.touch()
    adopted.touch()
    catalogue.record(adopted, catalogue.find(own).identity, None, own=False)
    assert sweep(catalogue, max_age=1, min_free="999 TB").counts["removed_bytes"] == 1000
    assert left(catalogue) == [unknown, adopted, replaced, linked]
    assert catalogue.find(deleted) is None


def test_without_limits_nothing_goes(catalogue):
    path = publish(catalogue, written_s=0)
    sweep(catalogue, max_age=None)
    assert path.exists()


def test_a_file_that_cannot_be_removed_is_counted_once(catalogue, monkeypatch):
    stuck, _ = publish_minutes(catalogue, 2)
    unlink = Path.unlink
    monkeypatch.setattr(Path, "unlink", lambda path: unlink(path.parent if path == stuck else path))
    retention = sweep(catalogue)
    retention.sweep(time.time() + 2 * DAY + 100)
    assert (retention.counts["removal_failed"], left(catalogue)) == (1, [stuck])


def test_age_spares_what_is_not_delivered(catalogue, settings):
    publish(catalogue)
    assert sweep(catalogue, delivering=True).counts["removed_by_age"] == 0
    deliver(catalogue, settings)
    waiting = publish(catalogue, noaa_name(60))
    waiting.with_suffix(".png").touch()
    catalogue.record_auxiliary(waiting.with_suffix(".png"))
    sweep(catalogue, delivering=True)
    assert left(catalogue) == [waiting]
    sweep(catalogue, delivering=False)
    assert left(catalogue) == []


def test_age_waits_for_the_reply_of_a_destination_that_answers(catalogue, settings, tmp_path):
    path = publish(catalogue)
    settings = settings.model_copy(update={"require_reply": True})
    deliver(catalogue, settings)
    sweep(catalogue, delivering=True)
    assert path.exists()
    next((tmp_path / "out").glob("*.PDR")).with_suffix(".PAN").write_text(
        "MESSAGE_TYPE=SHORTPAN;DISPOSITION=SUCCESSFUL"
    )
    deliver(catalogue, settings)
    sweep(catalogue, delivering=True)
    assert not path.exists()


def test_an_age_limit_alone_does_not_let_a_backlog_fill_the_disk(catalogue, small_disk):
    old = publish_minutes(catalogue, 2, written_s=1000)
    young = publish(catalogue, noaa_name(120), size=7800)
    assert sweep(catalogue, 0, delivering=True).losses["undelivered_removed"] == 1
    assert left(catalogue) == [old[1], young]
    young = publish(catalogue, young.name, size=9900)
    sweep(catalogue, 0, delivering=True)
    assert left(catalogue) == [young]


def test_a_commands_destination_is_waited_for_a_week(catalogue, settings):
    publish(catalogue)
    deliver(catalogue, settings, standing=False)
    waiting = publish(catalogue, noaa_name(60))
    sweep(catalogue, 6)
    assert left(catalogue) == [waiting]
    sweep(catalogue, 8)
    assert left(catalogue) == []


@pytest.mark.parametrize(("min_free", "kept", "lost"), [(6000, [0, 1, 2, 3], 0), (6001, [1, 2, 3], 0), (8500, [3], 1)])
def test_space_takes_delivered_files_first_and_counts_the_rest(catalogue, settings, small_disk, min_free, kept, lost):
    files = [publish(catalogue, noaa_name(second), written_s=5000 + second) for second in (0, 1)]
    deliver(catalogue, settings)
    files += [publish(catalogue, noaa_name(second), written_s=1000 + second) for second in (2, 3)]
    retention = sweep(catalogue, delivering=True, min_free=min_free)
    assert left(catalogue) == [files[index] for index in kept]
    assert retention.losses["undelivered_removed"] == lost
    assert deliver(catalogue, settings).losses["missing_before_delivery"] == 0


def test_a_min_free_that_cannot_be_met_spares_new_files_until_the_disk_is_nearly_full(catalogue, small_disk, caplog):
    old = publish(catalogue, written_s=time.time() - 3600)
    new = [publish(catalogue, noaa_name(60 * minute)) for minute in range(1, 9)]
    sweep(catalogue, 0, min_free=9900)
    assert not old.exists() and left(catalogue) == new
    assert "less than min_free" in caplog.text
    for second in (6000, 6060):
        publish(catalogue, noaa_name(second))
    assert sweep(catalogue, 0, min_free=900).counts["removed_for_space"] == 1
