"""The folder through which packet workers hand products to the writer.

    work/OWNER/      a decoder's unfinished products
    staging/OWNER/   a commit under way
    finished/KEY/    a product and its rasters, moved here by one rename
    rejected/KEY/    the last few entries that could not be read or written

Nothing here is synced to disk: it all outlives a killed process, and checksums catch what a power cut tears.
"""

import contextlib
import os
import shutil
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from grbstation.product import Dataset, FinishedFile, Product, Raster, Variable
from grbstation.spool import encoding
from grbstation.spool.attributes import LOST
from grbstation.spool.log import SpoolError
from grbstation.spool.raster import intact_chunks

MAX_REJECTED = 8
_PRODUCT = "product.spool"


class Spool:
    """Any number of processes may open one folder. Each decoder needs an `owner` name of its own."""

    def __init__(self, folder: Path | str, owner: str | None = None) -> None:
        self.folder = Path(folder)
        self.owner = owner or "main"
        self.work = self.folder / "work" / self.owner
        self._staging = self.folder / "staging" / self.owner
        self._finished = self.folder / "finished"
        self._rejected = self.folder / "rejected"
        self._last_ns = 0
        self._actions: dict[int, Callable[[], None]] = {}
        if owner:
            shutil.rmtree(self._staging, ignore_errors=True)
        for place in (self._finished, self.work):
            with contextlib.suppress(OSError):  # a full disk must not stop a restart; what needs them tries again
                place.mkdir(parents=True, exist_ok=True)

    def new_path(self, suffix: str = ".raster") -> Path:
        """An unused name among the owner's unfinished work."""
        return self.work / (uuid.uuid4().hex + suffix)

    def after_commit(self, product: Product, action: Callable[[], None]) -> None:
        """Run the action once the product is safe, or lost: a decoder keeps what rebuilds it until then."""
        self._actions[id(product)] = action

    def abandon_uncommitted(self) -> None:
        """Run the actions of the products that were never committed."""
        while self._actions:
            self._actions.popitem()[1]()

    def commit(self, product: Product) -> str:
        """Take over the product and its files. On OSError the product is gone and nothing is left behind."""
        self._last_ns = max(time.time_ns(), self._last_ns + 1)
        key = f"{self._last_ns:020d}-{self.owner}-{os.getpid()}"
        paths = [path for _, raster in _rasters(product) for path in raster.paths]
        names = {path: f"{number}.raster" for number, path in enumerate(paths)}
        if isinstance(product.content, FinishedFile):
            names[product.content.path] = "finished.file"
        entry = self._staging / key
        try:
            entry.mkdir(parents=True)
            (entry / _PRODUCT).write_bytes(encoding.encode(product, names))
            for path, name in names.items():
                shutil.move(path, entry / name)
            self._finished.mkdir(exist_ok=True)
            entry.rename(self._finished / key)
        except OSError:
            shutil.rmtree(entry, ignore_errors=True)
            for path in names:
                path.unlink(missing_ok=True)
            raise
        finally:
            if action := self._actions.pop(id(product), None):
                action()
        return key

    def finished(self) -> list[str]:
        """The keys of committed products, oldest first."""
        try:
            return sorted(path.name for path in self._finished.iterdir())
        except FileNotFoundError:
            return []

    def load(self, key: str, mend: bool = True) -> Product:
        """The product, whose rasters last until `remove`. Raises SpoolError if it cannot be read.

        Without `mend`, which reads every chunk, damage shows only later, as DamagedChunkError.
        """
        entry = self._finished / key
        try:
            product = encoding.decode((entry / _PRODUCT).read_bytes(), entry)
            if mend:
                _drop_damaged_chunks(product)
        except OSError as error:
            raise SpoolError(f"cannot read the spooled product in {entry}: {error.strerror}") from error
        return product

    def is_as_committed(self, key: str) -> bool:
        """Whether nothing has written to the entry's files since. It cannot tell of a power cut."""
        try:
            changed_ns = {path.name: path.lstat().st_mtime_ns for path in (self._finished / key).iterdir()}
        except OSError:
            return False
        return max(changed_ns.values(), default=0) == changed_ns.get(_PRODUCT)

    def remove(self, key: str) -> None:
        # The description goes first: if this is cut short, what remains is rejected rather than published in part.
        with contextlib.suppress(OSError):
            (self._finished / key / _PRODUCT).unlink()
        _delete(self._finished / key)

    def reject(self, key: str) -> None:
        """Set an entry aside for an operator to look at. Only the newest few are kept."""
        try:
            self._rejected.mkdir(exist_ok=True)
            (self._finished / key).rename(self._rejected / key)
        except OSError:
            self.remove(key)
            return
        for old in sorted(self._rejected.iterdir())[:-MAX_REJECTED]:
            _delete(old)


def _delete(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


def _rasters(product: Product) -> list[tuple[Variable, Raster]]:
    variables = product.content.variables.values() if isinstance(product.content, Dataset) else ()
    return [(variable, variable.data) for variable in variables if isinstance(variable.data, Raster)]


def _drop_damaged_chunks(product: Product) -> None:
    """Turn damaged chunks to fill in every raster, so that pixels and their quality flags stay in step."""
    rasters = _rasters(product)
    damaged = {(row, column) for _, r in rasters for row, column in r.index[~intact_chunks(r), :2].tolist()}
    if not damaged or not isinstance(product.content, Dataset):
        return
    for variable, raster in rasters:
        kept = np.array([(row, column) not in damaged for row, column in raster.index[:, :2].tolist()], bool)
        variable.data = replace(raster, index=raster.index[kept])
    product.completeness *= max(0, 1 - len(damaged) / max(len(raster.index) for _, raster in rasters))
    lost = (product.content.attributes.get(LOST), f"{len(damaged)} chunks damaged in the spool")
    product.content.attributes[LOST] = "; ".join(filter(None, lost))
