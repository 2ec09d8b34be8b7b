"""What the three files share: an HDF5 file among the spool's work, its metadata, and rows of whole packets."""

import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from grbstation import __version__
from grbstation.downlinks.ecostress.files import naming
from grbstation.downlinks.ecostress.tables import table
from grbstation.downlinks.ecostress.times import to_utc
from grbstation.product import FinishedFile, Product
from grbstation.spool import attributes

SIMULATED = attributes.PREFIX + "simulated"
_INDEX_CACHE_BYTES = 1 << 20  # HDF5's own limit would let memory grow with the file, to 32 MB and more


def create_file(path: Path) -> h5py.File:
    file = h5py.File(path, "w", locking=False)
    config = file.id.get_mdc_config()
    config.set_initial_size, config.initial_size = True, _INDEX_CACHE_BYTES // 4
    config.min_size = config.max_size = config.initial_size
    file.id.set_mdc_config(config)
    return file


def describe(dataset: h5py.Dataset, long_name: str, units: str | None = None) -> h5py.Dataset:
    dataset.attrs.update(long_name=long_name, units=units or "n/a")
    return dataset


class Rows:
    """A dataset with a chunk for each packet, written as the packets come and sorted where it lies."""

    def __init__(self, file: h5py.File, name: str, shape: Sequence[int], dtype: str) -> None:
        self.dataset = file.create_dataset(name, (0, *shape), dtype, maxshape=(None, *shape), chunks=(1, *shape))
        self._shape = tuple(shape)
        self._origin = (0,) * len(shape)
        self._count = 0

    def extend(self, rows: Sequence[Any]) -> None:
        self.dataset.id.set_extent((self._count + len(rows), *self._shape))
        for row in rows:
            self._write(self._count, row)
            self._count += 1

    def sort(self, order: np.ndarray) -> None:
        """Row `order[n]` becomes row n. Only those out of place are moved, each once."""
        is_placed = order == np.arange(len(order))
        for first in np.flatnonzero(~is_placed).tolist():
            if is_placed[first]:
                continue
            held, row = self._read(first), first
            while not is_placed[row]:
                self._write(row, held if order[row] == first else self._read(order[row]))
                is_placed[row], row = True, order[row]

    def _read(self, row: int) -> bytes:
        return bytes(self.dataset.id.read_direct_chunk((row, *self._origin))[1])

    def _write(self, row: int, data: Any) -> None:
        self.dataset.id.write_direct_chunk((row, *self._origin), data)


class Granule:
    def __init__(self, path: Path, product: str, orbit: int) -> None:
        self.path = path
        self.file = create_file(path)
        self._product = product
        self._orbit = orbit
        self._name = ""
        self._completeness = 1.0

    def close(self, span_s: tuple[float, float], packets: int = 0, missing: int = 0) -> None:
        start, end = map(to_utc, span_s)
        self._name = naming.file_name(self._product, self._orbit, start, end)
        self._completeness = packets / (packets + missing) if missing else 1.0
        self._write_metadata(start, end)
        self.file.attrs.update(
            {
                attributes.FORMAT: np.int32(attributes.FORMAT_VERSION),
                attributes.COMPLETENESS: self._completeness,
                attributes.METADATA: "received",
                attributes.LOST: f"{missing} of {packets + missing} science packets" if missing else "nothing",
            }
        )
        self.file.close()

    def _write_metadata(self, start: datetime, end: datetime) -> None:
        level, own_group = self._product[:3], f"{self._product}Metadata"
        texts = table("metadata")["text"] | {
            "AncillaryInputPointer": own_group,
            "BuildID": naming.BUILD,
            "HDFVersionID": h5py.version.hdf5_version,
            "LocalGranuleID": self._name,
            "PGEName": level,
            "PGEVersion": __version__,
            "ProcessingLevelID": level,
            "ProductionDateTime": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}",
            "ShortName": self._product,
            "StartOrbitNumber": f"{self._orbit:05}",
            "StopOrbitNumber": f"{self._orbit:05}",
        }
        for edge, time in (("Beginning", start), ("Ending", end)):
            texts |= {f"Range{edge}Date": f"{time:%Y-%m-%d}", f"Range{edge}Time": f"{time:%H:%M:%S.%f}"}
        numbers = {name: np.array(value, "<" + kind) for name, (kind, value) in table("metadata")["numbers"].items()}
        self.file.create_group("StandardMetadata").update(texts | numbers)
        self.file[f"{own_group}/AncillaryFiles"] = np.int32(0)

    def product(self, md5: str) -> Product:
        identity = naming.parse_name(self._name)
        assert identity, "it must be closed first"
        return Product(self._name, identity, FinishedFile(self.path, md5), self._completeness)


def as_products(granules: Sequence[Granule]) -> list[Product]:
    """Checksums and the disk are most of a replay's time, so they all run side by side."""
    with ThreadPoolExecutor(2 * len(granules) or 1) as threads:
        sums = [threads.submit(_md5, granule.path) for granule in granules]
        list(threads.map(_sync, [granule.path for granule in granules]))
        return [granule.product(md5.result()) for granule, md5 in zip(granules, sums, strict=True)]


def _md5(path: Path) -> str:
    with path.open("rb", buffering=0) as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()


def _sync(path: Path) -> None:
    """The spool has no checksum by which to find a file that a power cut tore."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
