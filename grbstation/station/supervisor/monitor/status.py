"""The JSON behind the status page. The page asks for the signal often, and for the rest seldom."""

import functools
import json
import time
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from grbstation import __version__
from grbstation.config.site import SiteSettings
from grbstation.config.web import page_url
from grbstation.geography import pointing
from grbstation.station.supervisor.monitor.history import History
from grbstation.station.supervisor.monitor.view import View, channel_name, process_usage
from grbstation.station.wire.states import STATE_WORDS

VERSION = 1


def signal(view: View) -> dict[str, Any]:
    channels = [
        {
            **channel,
            "name": channel_name(channel),
            "state_text": STATE_WORDS[channel["state"]],
            "threshold_db": view.threshold_db(channel),
        }
        for channel in view.channels()
    ]
    return {"version": VERSION, "stalled": view.stalled(), "channels": channels}


def status(view: View, history: History) -> dict[str, Any]:
    arrivals, lost_at, now_s = view.arrivals, history.lost_at, time.monotonic()
    web, site = view.settings.web, view.settings.site
    return signal(view) | {
        "release": __version__,
        "downlink": view.downlink.name,
        "pointing": _pointing(site, datetime.now(UTC).replace(minute=0, second=0, microsecond=0)) if site else None,
        "viewer": web and (web.url or page_url(web.listen)),
        "time": time.time(),
        "started_at": view.started_at,
        "stages": [
            {
                "kind": stage.kind,
                "name": stage.name,
                "label": label,
                "pid": stage.pid,
                "restarts": stage.deaths + stage.hangs,
                "depths": stage.depths,
                "memory_bytes": (process_usage(stage.pid) or (None, None))[1],
            }
            for label, stage in view.stages().items()
        ],
        "losses": [
            {"stage": key[0], "kind": key[1], "count": count, "age_s": now_s - lost_at.get(key, now_s)}
            for key, count in view.losses().items()
            if count
        ],
        "products": [
            {
                "product": series.newest.identity.product,
                "band": series.newest.identity.band,
                "platform": series.newest.identity.platform,
                "name": series.newest.path.name,
                "published_at": series.newest.published_at,
                "latency_s": series.latency_s,
                "completeness": series.newest.completeness,
                "has_metadata": series.newest.has_metadata,
                "files": sum(series.files.values()),
            }
            for series in arrivals.series.values()
        ],
        "quicklooks": [
            {
                "url": f"quicklooks/{picture.key}.png",
                "title": picture.title,
                "name": picture.path.name,
                "start": picture.file.identity.start.timestamp(),
            }
            for picture in arrivals.pictures
        ],
        "backfilled_files": sum(stage.counts.get("backfilled_files", 0) for stage in view.stages().values()),
        "storage_trouble": view.storage_trouble(),
        "disks": {role: asdict(disk) for role, disk in view.disks().items()},
        "xray": arrivals.xray and asdict(arrivals.xray),
    }


@functools.lru_cache(maxsize=1)
def _pointing(site: SiteSettings, hour: datetime) -> list[dict[str, object]]:
    return pointing.describe(pointing.Site(site.latitude, site.longitude, site.dish), hour)


def encode(value: Any) -> bytes:
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
    except ValueError:  # browsers refuse NaN
        return json.dumps(_finite(value), separators=(",", ":")).encode()


def _finite(value: Any) -> Any:
    return json.loads(json.dumps(value), parse_constant=lambda _: None)
