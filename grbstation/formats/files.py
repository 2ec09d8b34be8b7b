"""Publishing a product's files: safe names, and nothing visible until it is whole."""

import contextlib
import os
import re
import uuid
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from grbstation.errors import StationError
from grbstation.product import Dataset, FinishedFile, Product, Raster
from grbstation.spool.attributes import COMPLETENESS, FORMAT, FORMAT_VERSION, LOST, METADATA
from grbstation.spool.links import link_or_copy

FITS_KEYWORDS = {FORMAT: "GRBSFMT", COMPLETENESS: "GRBSCOMP", METADATA: "GRBSMETA", LOST: "GRBSLOST"}

MAX_NAME_LENGTH = 180  # leaves room for the suffixes of quicklooks and signal files
_TEMPORARY = re.compile(r"\.grbstation-[0-9a-f]{32}\.part")


@dataclass(frozen=True)
class Reception:
    """How well a published file was received."""

    completeness: float
    has_metadata: bool
    lost: str


def file_names(product: Product) -> list[str]:
    """The name of each of the product's formats. None can leave its folder, hide, or pass for an option."""
    last_part = re.split(r"[/\\]", product.name.strip().rstrip("/\\"))[-1]
    name = re.sub(r"[^A-Za-z0-9._+-]", "_", last_part).lstrip(".-") or product.identity.product
    if not isinstance(product.content, Dataset):
        suffix = Path(name).suffix[:16]
        return [name.removesuffix(suffix)[: MAX_NAME_LENGTH - len(suffix)] + suffix]
    stem = name.removesuffix(".nc").removesuffix(".fits")[: MAX_NAME_LENGTH - len(".fits")]
    return [stem + (".fits" if kind == "fits" else ".nc") for kind in product.formats]


def temporary_in(folder: Path) -> Path:
    """A hidden name that the station knows for its own, should a kill leave the file behind."""
    return folder / f".grbstation-{uuid.uuid4().hex}.part"


def write_product(product: Product, folder: Path, is_sound: bool = False) -> list[Path]:
    """Publish each format by rename, replacing a file of the same name. On OSError no temporary is left.

    `is_sound` vouches for the spool, so that a large image's file there may become the published one, unread.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in file_names(product)]
    temporaries = [temporary_in(folder) for _ in paths]
    try:
        for kind, temporary in zip(product.formats, temporaries, strict=False):
            _write(product, kind, temporary, is_sound)
        for temporary, path in zip(temporaries, paths, strict=True):
            temporary.replace(path)
    finally:
        for temporary in temporaries:
            with contextlib.suppress(OSError):
                temporary.unlink()
    with contextlib.suppress(OSError):  # some network file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    _let_go(product, paths[0])
    return paths


def remove_temporaries(folder: Path) -> int:
    """Remove what a killed writer left anywhere under the folder, and say how many. No writer may be running."""
    left = [path for path in Path(folder).rglob(".grbstation-*.part") if _TEMPORARY.fullmatch(path.name)]
    for path in left:
        path.unlink(missing_ok=True)
    return len(left)


def read_reception(path: Path) -> Reception | None:
    """What a netCDF or FITS file records of its reception; None if the station did not write it."""
    try:
        if path.suffix == ".fits":
            from astropy.io import fits

            header = fits.getheader(path)
            found = {name: header[keyword] for name, keyword in FITS_KEYWORDS.items()}
        else:
            import h5py

            with h5py.File(path, "r") as file:
                values = {name: np.ravel(file.attrs[name])[0] for name in FITS_KEYWORDS}
            found = {name: value.decode() if isinstance(value, bytes) else value for name, value in values.items()}
    except (OSError, KeyError):
        return None
    if found[FORMAT] > FORMAT_VERSION:
        raise StationError(f"{path} was written by a newer release of grbstation")
    return Reception(float(found[COMPLETENESS]), found[METADATA] == "received", found[LOST])


def completeness_of(path: Path) -> float:
    """Of a file that may be anybody's. A netCDF file that opens, and does not say, is taken for NOAA's own."""
    import h5py

    if reception := read_reception(path):
        return reception.completeness
    with contextlib.suppress(OSError), h5py.File(path, "r"):
        return 1.0
    return 0.0


def _let_go(product: Product, published: Path) -> None:
    """Where the spool's file has become the published one, leave the spool only a pointer to it.

    Removing the spool's name later would change the file's status time, which backups and mirrors take for news.
    """
    variables = product.content.variables.values() if isinstance(product.content, Dataset) else ()
    for path in [each.data.path for each in variables if isinstance(each.data, Raster) and each.data.aside]:
        with contextlib.suppress(OSError):
            if not path.is_symlink() and path.samefile(published):
                (pointer := path.with_suffix(".pointer")).symlink_to(
                    os.path.relpath(published.resolve(), path.parent.resolve())
                )
                pointer.replace(path)


def _write(product: Product, kind: str, path: Path, is_sound: bool) -> None:
    if isinstance(product.content, FinishedFile):
        link_or_copy(product.content.path, path)  # the spool keeps its own name until the file is catalogued
    elif not isinstance(product.content, Dataset):
        path.write_bytes(product.content)
    elif kind == "fits":
        from grbstation.formats.fits import encode_fits

        path.write_bytes(encode_fits(_with_reception(product, product.content), FITS_KEYWORDS))
    else:
        from grbstation.formats.large_netcdf import write_around
        from grbstation.formats.netcdf import write_netcdf

        dataset = _with_reception(product, product.content)
        if not write_around(dataset, path, is_sound, is_final=product.has_metadata):
            path.touch()
            write_netcdf(dataset, path)
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _with_reception(product: Product, dataset: Dataset) -> Dataset:
    share = f"{100 * (1 - product.completeness):.4g}% of the data"
    added = {
        FORMAT: np.int32(FORMAT_VERSION),
        COMPLETENESS: np.float64(product.completeness),
        METADATA: "received" if product.has_metadata else "missing",
        LOST: dataset.attributes.get(LOST) or ("nothing" if product.completeness == 1 else share),
    }
    return replace(dataset, attributes=dataset.attributes | added)
