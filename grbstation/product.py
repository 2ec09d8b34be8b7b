"""A finished product: the one type between decoders and outputs."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np

# Text, or a numpy scalar or one-dimensional array whose dtype is the attribute's netCDF type.
Attributes = dict[str, Any]


@dataclass(frozen=True)
class Identity:
    """What a file holds, for folders, the catalogue, announcements and metric labels."""

    # Both come from our own tables, never from the air, so they are safe as labels.
    instrument: str  # ABI, GLM, SUVI, EXIS, SEISS, MAG, INFO, IMAGER, SOUNDER, GVAR or UNKNOWN
    product: str  # as in NOAA's file names: ABI-L1b-RadM1, GLM-L2-LCFA, SUVI-L1b-Fe171, EXIS-L1b-SFXR
    start: datetime  # UTC, like `end`
    end: datetime
    platform: str | None = None  # G16; None when no metadata told us
    sector: str | None = None  # ABI only: F, C, M1 or M2
    band: int | None = None
    mode: int | None = None  # ABI scan mode


@dataclass(frozen=True)
class Raster:
    """A two-dimensional array kept in a spool file as HDF5 chunks, shuffled and deflated."""

    path: Path
    shape: tuple[int, int]
    chunk_shape: tuple[int, int]
    fill_value: int | float
    # A row a chunk: first row, first column, offset in the file, size in bytes. Absent chunks are fill.
    index: np.ndarray
    # With this, the file is a roomy log of whole chunks, which can become the published file. The chunks that have
    # gaps are in here, and their offsets are negated.
    aside: Path | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path, self.aside) if self.aside else (self.path,)


@dataclass
class Variable:
    """A netCDF variable, with packed values left packed."""

    dimensions: tuple[str, ...]
    dtype: np.dtype
    attributes: Attributes = field(default_factory=dict)
    data: np.ndarray | Raster | None = None  # None is all fill. A raster's further dimensions have length 1.


@dataclass
class Dataset:
    """The content of a netCDF file."""

    dimensions: dict[str, int] = field(default_factory=dict)
    attributes: Attributes = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    unlimited: frozenset[str] = frozenset()


@dataclass(frozen=True)
class FinishedFile:
    """A whole file among the spool's work, which is published as it is, without a copy."""

    path: Path
    md5: str  # for the catalogue, which then need not read it again


@dataclass
class Product:
    """One file to publish. `name` may be text from the air: outputs make it safe."""

    name: str
    identity: Identity
    content: Dataset | FinishedFile | bytes  # bytes are written as they are: XML, text, or an unknown payload
    completeness: float = 1.0  # the share of what was sent that arrived
    has_metadata: bool = True
    formats: tuple[Literal["native", "fits"], ...] = ("native",)


@dataclass(frozen=True)
class Report:
    """A measurement that is announced as it arrives, before its file exists."""

    kind: Literal["lightning", "xray", "magnetometer"]
    time: datetime
    values: dict[str, Any]  # plain JSON values, with units in the keys


@dataclass(frozen=True)
class Selection:
    """The products that a user wants. None means all; sectors apply to ABI, and bands to products with one."""

    instruments: frozenset[str] | None = None
    sectors: frozenset[str] | None = None
    bands: frozenset[int] | None = None
    block_metadata: bool = False  # ABI block-level metadata, as a file beside the image
    mode4_conus: bool = True  # CONUS cut from mode 4's full disk

    def wants(self, instrument: str, sector: str | None = None, band: int | None = None) -> bool:
        choices = ((instrument, self.instruments), (sector, self.sectors), (band, self.bands))
        return all(value is None or wanted is None or value in wanted for value, wanted in choices)
