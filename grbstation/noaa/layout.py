"""Which of GRB's products NOAA's buckets hold, and where: PRODUCT/YEAR/DAY/HOUR/NAME, by the product's start."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from grbstation import downlinks
from grbstation.config.backfill import BucketAddress
from grbstation.product import Identity

DOWNLINK = "grb"
_OTHERS = {
    "GLM": ("GLM-L2-LCFA",),
    "SUVI": tuple(f"SUVI-L1b-{line}" for line in ("Fe093", "Fe131", "Fe171", "Fe195", "Fe284", "He303")),
    "EXIS": ("EXIS-L1b-SFEU", "EXIS-L1b-SFXR"),
    "SEISS": ("SEIS-L1b-EHIS", "SEIS-L1b-MPSH", "SEIS-L1b-MPSL", "SEIS-L1b-SGPS"),
    "MAG": ("MAG-L1b-GEOF",),
}
# Strict, since a name from a bucket becomes a file's name in the archive.
_NAME = re.compile(r"[A-Z]{2}_[A-Za-z0-9-]{1,40}_G[0-9]{2}_s[0-9]{14}_e[0-9]{14}_c[0-9]{14}\.(?:nc|fits)")


def kinds() -> Iterator[dict[str, Any]]:
    """Every product, band and mode, as a row of the catalogue's series would have it, less the platform."""
    for sector in ("F", "C", "M1", "M2"):
        for band in range(1, 17):
            for mode in (3, 4, 6):
                yield {
                    "instrument": "ABI",
                    "product": f"ABI-L1b-Rad{sector}",
                    "sector": sector,
                    "band": band,
                    "mode": mode,
                }
    for instrument, products in _OTHERS.items():
        for product in products:
            yield {"instrument": instrument, "product": product, "sector": None, "band": None, "mode": None}


PRODUCTS = frozenset(kind["product"] for kind in kinds())


def default_bucket(platform: str) -> BucketAddress:
    return BucketAddress(None, f"noaa-goes{platform.removeprefix('G')}")


def product_folder(product: str) -> str:
    """Both mesoscale sectors share one."""
    return re.sub("(?<=^ABI-L1b-RadM)[12]$", "", product)


def hour_folder(folder: str, time: datetime) -> str:
    return f"{folder}/{time.year:04d}/{time:%j/%H}/"


def identify(name: str) -> Identity | None:
    """None unless it is the name of one of those products, exactly in NOAA's form."""
    identity = downlinks.load(DOWNLINK).identify(name) if _NAME.fullmatch(name) else None
    return identity if identity and identity.product in PRODUCTS else None
