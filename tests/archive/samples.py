"""Small archives for tests."""

import os
import random
from datetime import UTC, datetime, timedelta

from grbstation.downlinks.grb.naming import format_time, parse_name

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def noaa_name(second=0, product="ABI-L1b-RadM1-M6C13", platform="G19", suffix=".nc"):
    time = format_time(NOON + timedelta(seconds=second))
    return f"OR_{product}_{platform}_s{time}_e{time}_c{time}{suffix}"


def publish(catalogue, name=None, size=1000, folder="", written_s=None, completeness=1.0):
    """Write a file whose content depends on its name and size, and record it."""
    name = name or noaa_name()
    path = catalogue.archive / folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(random.Random(f"{name}{size}").randbytes(size))
    if written_s is not None:
        os.utime(path, (written_s, written_s))
    catalogue.record(path, parse_name(name) or parse_name(noaa_name()), completeness)
    return path


def publish_minutes(catalogue, count, **options):
    return [publish(catalogue, noaa_name(60 * minute), **options) for minute in range(count)]
