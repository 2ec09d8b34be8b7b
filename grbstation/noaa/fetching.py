"""One of NOAA's files into the archive: downloaded, checked, published by rename and catalogued."""

import errno
import os
import shutil
import time
import warnings
from contextlib import suppress
from pathlib import Path

import h5py

from grbstation.archive import follow_ups
from grbstation.archive.catalogue import Catalogue
from grbstation.archive.folders import folder_for
from grbstation.archive.tidying import remove_superseded, same_product
from grbstation.formats.files import temporary_in
from grbstation.noaa import layout, reading
from grbstation.noaa.bucket import BadCopy, Bucket, Copy


def fetch(
    catalogue: Catalogue, bucket: Bucket, copy: Copy, template: str, max_rate: float | None, spare_bytes: int = 0
) -> Path:
    """Raises BadCopy, CatalogueError or OSError, and then leaves nothing behind. `spare_bytes` must stay free."""
    if shutil.disk_usage(catalogue.archive).free < copy.size_bytes + spare_bytes:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    # Where a lesser file lies, whatever the template was then.
    lesser = [row["path"] for row in same_product(catalogue.database, copy.identity, copy.suffix) if row["own"]]
    beside = next((Path(each).parent for each in lesser if Path(each).name == copy.name), None)
    folder = catalogue.archive / (folder_for(template, copy.identity) if beside is None else beside)
    folder.mkdir(parents=True, exist_ok=True)
    path, temporary = folder / copy.name, temporary_in(folder)
    try:
        with temporary.open("xb") as file:  # open until it is renamed, which shows that it is not abandoned
            bucket.download(copy, file, max_rate)
            file.flush()
            os.fsync(file.fileno())
            _check(temporary, copy)
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()

    def keep_follow_ups(file: int) -> None:
        follow_ups.add(catalogue.database, file, follow_ups.TASKS, follow_ups.ANY_STATION, time.time())

    remove_superseded(catalogue, copy.identity, path)
    catalogue.record(path, copy.identity, 1.0, origin=bucket.url(copy), also=keep_follow_ups)
    return path


def _check(path: Path, copy: Copy) -> None:
    """Every value must be readable, and the file must not call itself another product."""
    try:
        inner = _read_fits(path) if copy.suffix == ".fits" else _read_netcdf(path)
    except (*reading.READ_ERRORS, Warning) as error:
        raise BadCopy(f"it is not a whole {'FITS' if copy.suffix == '.fits' else 'netCDF-4'} file: {error}") from None
    own = layout.identify(inner)
    if own and any(getattr(own, key) != getattr(copy.identity, key) for key in ("product", "band", "platform")):
        raise BadCopy(f"it holds {inner}")


def _read_netcdf(path: Path) -> str:
    with h5py.File(path, "r", rdcc_nbytes=0, locking=False) as file:
        if not (variables := reading.variables(file)):
            raise ValueError("it has no variables")
        for variable in variables.values():
            for piece in reading.pieces(variable):
                variable[piece]
        return str(reading.text_of(file.attrs.get("dataset_name", "")))


def _read_fits(path: Path) -> str:
    from astropy.io import fits

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NOAA's headers break the standard's finer rules
        warnings.filterwarnings("error", "File may have been truncated")
        with fits.open(path, memmap=False, do_not_scale_image_data=True) as units:
            if all([unit.data is None for unit in units]):  # noqa: C419  (each must be read)
                raise ValueError("it has no image")
    return ""
