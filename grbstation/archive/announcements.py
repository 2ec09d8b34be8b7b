"""What subscribers are told. A message has two ZeroMQ frames: a topic, then a JSON object."""

import json
import math
from typing import Any

from grbstation.archive.catalogue import Entry
from grbstation.archive.times import iso, to_ms
from grbstation.product import Report

VERSION = 1


def describe(entry: Entry) -> dict[str, Any]:
    """A file's fields, as announcements, the per-file command and `list --json` name them."""
    identity = entry.identity
    return {
        "path": str(entry.path),
        "name": entry.path.name,
        "instrument": identity.instrument,
        "product": identity.product,
        "platform": identity.platform,
        "sector": identity.sector,
        "band": identity.band,
        "mode": identity.mode,
        "start": iso(to_ms(identity.start)),
        "end": iso(to_ms(identity.end)),
        "size": entry.size,
        "md5": entry.md5,
        "completeness": entry.completeness,
        "has_metadata": entry.has_metadata,
        "origin": entry.origin,
        "bbox": entry.place and entry.place.bbox,
    }


def file_announcement(entry: Entry) -> tuple[bytes, bytes]:
    """The topic and body for a published file."""
    identity = entry.identity
    band = "" if identity.band is None else f".C{identity.band:02d}"
    return _message(f"file.{identity.product}{band}", {"type": "file", **describe(entry)})


def scan_announcement(scan: dict[str, Any]) -> tuple[bytes, bytes]:
    """The topic and body for the files of a scan."""
    return _message(f"scan.{scan['product']}", {"type": "scan", **scan})


def report_announcement(report: Report) -> tuple[bytes, bytes]:
    """The topic and body for a measurement whose file does not exist yet."""
    fields = {"type": "report", "kind": report.kind, "time": iso(to_ms(report.time)), "values": report.values}
    return _message(f"report.{report.kind}", fields)


def _message(topic: str, fields: dict[str, Any]) -> tuple[bytes, bytes]:
    return topic.encode(), json.dumps(_strict({"version": VERSION, **fields}), separators=(",", ":")).encode()


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, and most readers refuse Python's spelling of them."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
