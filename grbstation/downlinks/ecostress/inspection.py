"""What `inspect` says of an L0B file."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.polynomial.polynomial import polyval

from grbstation.downlinks.ecostress.files import naming
from grbstation.downlinks.ecostress.packets.ledger import missing_packets
from grbstation.downlinks.ecostress.scans import MAX_PACKETS, Scan, Science
from grbstation.downlinks.ecostress.tables import INSTRUMENT, VIEWS, table
from grbstation.downlinks.ecostress.times import J2000_GPS_S, to_utc
from grbstation.errors import StationError
from grbstation.findings import Findings, row
from grbstation.formats.values import READ_ERRORS

_MODE_LABELS = {"op": "Operating mode", "dpuio": "DPUIO mode", "mode": "Motor mode"}
_MOST_MODES = 16


def inspect_l0b(path: Path) -> Findings | None:
    is_l0b = (identity := naming.parse_name(path.name)) is not None and identity.product.endswith(naming.L0B)
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "flex/bip" not in file and not is_l0b:
                return None
            is_l0b = True
            values = _science(Science(file)) | {"modes": _modes(file), "blackbodies_c": _blackbodies_c(file)}
            values["attitude_samples"] = len(file.get("hk/bad/hr/time", ()))
    except (*READ_ERRORS, StationError) as error:
        if is_l0b:
            raise StationError(f"{path}: not a readable L0B file: {error}") from None
        return None
    return Findings([f"{path}: ECOSTRESS L0B", *_lines(values)], {"format": "ECOSTRESS L0B"} | values)


def _text(gps_s: float) -> str:
    return f"{to_utc(gps_s):%Y-%m-%dT%H:%M:%S.%fZ}"


def _science(science: Science) -> dict[str, Any]:
    scenes = [
        {
            "scene": number,
            "start": _text(scans[0].time_s()),
            "end": _text(scans[-1].end_s),
            "scans": [*map(_scan, scans)],
        }
        for number, scans in enumerate(science.scenes(), start=1)
    ]
    lost = missing_packets(science.ids, science.starts_s)  # L0B is sorted
    return {"packets": len(science.ids), "lost_packets": lost, "scenes": scenes}


def _scan(scan: Scan) -> dict[str, Any]:
    starts = {
        view: {"packet": at.packet, "plane": at.plane, "encoder": at.encoder}
        | {"time": _text(at.time_s), "time_j2000_s": at.time_s - J2000_GPS_S}
        for view, at in scan.starts.items()
    }
    return {"start": _text(scan.time_s()), "mirror_side": scan.first.side} | dict.fromkeys(VIEWS) | starts


def _status(file: h5py.File, name: str, shape: tuple[int, ...] = ()) -> np.ndarray:
    if (dataset := file.get(name)) is None or not len(dataset):
        return np.zeros((0, *shape), int)
    if dataset.shape[1:] != shape or len(dataset) > MAX_PACKETS or dataset.dtype.kind not in "iu":
        raise StationError(f"its {name} is {dataset.dtype} of {dataset.shape}")
    return np.asarray(dataset[()])


def _modes(file: h5py.File) -> dict[str, dict[str, int]]:
    """How many status packets were in each mode."""
    modes = {}
    for name, words in table("l0b")["modes"].items():
        codes, counts = (each[:_MOST_MODES].tolist() for each in np.unique(_status(file, name), return_counts=True))
        modes[name] = {words.get(code, str(code)): count for code, count in zip(codes, counts, strict=True)}
    return modes


def _blackbodies_c(file: h5py.File) -> dict[str, dict[str, Any]]:
    """A count of 0, or of all ones, is no reading."""
    counts, found = _status(file, "/hk/status/temperature", (2, 5)), {}
    for number, (body, sensors) in enumerate(INSTRUMENT["sensors"].items()):
        own = np.ma.masked_outside(counts[:, number], 1, 0xFFFE)
        if own.count():
            degrees = polyval(polyval(own.data, INSTRUMENT["resistance"]), np.transpose(sensors), tensor=False)
            degrees = np.ma.masked_array(degrees, np.ma.getmaskarray(own))
            found[body] = {name: float(getattr(degrees, name)()) for name in ("mean", "min", "max")}
            found[body]["sensors"] = degrees.mean(axis=0).tolist()
    return found


def _lines(values: dict[str, Any]) -> list[str]:
    scenes = values["scenes"]
    rows = {
        "Packets": f"{values['packets']:,}; {values['lost_packets']:,} lost",
        "Scenes": f"{len(scenes):,}",
        "Scans": f"{sum(len(scene['scans']) for scene in scenes):,}",
    }
    for name, counts in values["modes"].items():
        told = ", ".join(f"{mode} ({count:,})" for mode, count in counts.items())
        rows[_MODE_LABELS[name.rpartition("/")[2]]] = told or "not recorded"
    for body in INSTRUMENT["sensors"]:
        degrees = values["blackbodies_c"].get(body)
        told = "{mean:.2f} °C, from {min:.2f} to {max:.2f}".format(**degrees) if degrees else "no readings"
        rows[f"{body.title()} blackbody"] = told
    rows["Attitude"] = f"{values['attitude_samples']:,} samples"
    lines = [row(label, text) for label, text in rows.items()]
    for scene in scenes:
        count = len(scene["scans"])
        lines.append(f"Scene {scene['scene']}: {count} scan{'s' * (count != 1)}, {scene['start']} to {scene['end']}")
        for number, scan in enumerate(scene["scans"], start=1):
            absent = "".join(f", no start of its {view} view" for view in VIEWS if not scan[view])
            lines.append(f"  Scan {number:<3}{scan['start']}, mirror side {scan['mirror_side']}{absent}")
    return lines
