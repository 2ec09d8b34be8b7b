"""GPS seconds, which the packets count, and UTC."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

import numpy as np

from grbstation.downlinks.ecostress.tables import INSTRUMENT

J2000_GPS_S = 630_763_148.816
_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
_LEAPS = [(datetime.combine(day, time(), UTC), count) for day, count in INSTRUMENT["gps_less_utc_s"].items()]
_LAST_S = 2.0**32


def _leap_seconds(utc: datetime) -> int:
    return max((count for since, count in _LEAPS if utc >= since), default=0)


def to_utc(gps_s: float) -> datetime:
    """A damaged time is kept within what a packet can hold."""
    gps = _EPOCH + timedelta(seconds=float(np.clip(np.nan_to_num(gps_s), 0, _LAST_S)))
    return gps - timedelta(seconds=_leap_seconds(gps - timedelta(seconds=_leap_seconds(gps))))


def to_gps(utc: datetime) -> float:
    return (utc - _EPOCH).total_seconds() + _leap_seconds(utc)


def packet_start_s(time_fsw: Any, sync_fpie_us: Any, sync_fsw_us: Any) -> Any:
    """Of a packet's first focal plane, which may come before or after the flight software's stamp."""
    return time_fsw + np.subtract(sync_fpie_us, sync_fsw_us, dtype=np.uint64).view(np.int64) / 1e6
