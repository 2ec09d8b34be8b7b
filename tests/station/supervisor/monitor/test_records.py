"""What the monitor remembers must stay bounded over months."""

import json
from datetime import UTC, datetime
from pathlib import Path

from grbstation.product import Identity
from grbstation.station.supervisor.monitor.arrivals import Arrivals
from grbstation.station.supervisor.monitor.history import History
from grbstation.station.supervisor.monitor.status import encode
from grbstation.station.wire.published import PublishedFile

END = datetime(2026, 3, 1, tzinfo=UTC)


def published(product="GLM-L2-LCFA", completeness=1.0, has_metadata=True, platform="G19"):
    identity = Identity("GLM", product, END, END, platform)
    return PublishedFile(Path("a.nc"), identity, 10, completeness, has_metadata, END.timestamp() + 3)


def test_files_are_counted_by_quality_and_never_by_platform():
    arrivals = Arrivals()
    for file in (published(), published(platform="G99"), published(completeness=0.5), published(has_metadata=False)):
        arrivals.file(file)
    (series,) = arrivals.series.values()
    assert series.files == {"complete": 2, "incomplete": 1, "no_metadata": 1}
    assert (series.size_bytes, series.latency_s) == (40, 3)


def test_series_and_pictures_are_bounded():
    arrivals = Arrivals()
    for number in range(1000):
        arrivals.file(published(f"P{number}"))
        arrivals.quicklooks(published(f"P{number // 2}"), [Path(f"{number}.png")])
    assert len(arrivals.series) == 257
    assert arrivals.series["other", ""].files["complete"] == 744
    assert [picture.path.stem for picture in arrivals.pictures] == [str(number) for number in range(999, 807, -2)]


def test_history_is_bounded_and_keeps_fades_and_losses():
    history = History()
    for now_s in range(0, 172_800, 40):
        reading = 3.0 if now_s == 172_720 else 9.0
        history.add(now_s, {"dish": reading, "dead": None}, {("dish", "lock_lost"): int(now_s >= 172_720)})
    day = history.describe("day", 172_800)["points"]
    assert (len(day), len(history.describe("recent", 172_800)["points"])) == (720, 600)
    assert day[-2:] == [
        {"time_s": 172_560, "esn0_db": {"dish": [9, 9]}, "lost": False},
        {"time_s": 172_680, "esn0_db": {"dish": [7, 3]}, "lost": True},
    ]
    assert history.lost_at == {("dish", "lock_lost"): 172_720}


def test_json_has_no_nan():
    assert json.loads(encode({"a": [float("nan"), float("-inf"), 1.5]})) == {"a": [None, None, 1.5]}
