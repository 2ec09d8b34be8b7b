"""IQ sample formats: their names, reading them, and telling them apart by their bytes."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SampleFormat:
    """How one I or Q value is stored."""

    kind: str  # "i", "u" or "f"
    value_bytes: int
    big_endian: bool = False
    significant_bits: int | None = None  # where full scale is less than the type's

    @property
    def name(self) -> str:
        letter = "s" if self.kind == "i" else self.kind
        return f"c{letter}{8 * self.value_bytes}{'_be' if self.big_endian else ''}"

    @property
    def sample_bytes(self) -> int:
        return 2 * self.value_bytes

    def decode(self, data: bytes | memoryview, channels: int = 1) -> list[np.ndarray]:
        """Each channel's whole samples, as receivers take them. The four usual formats are not copied."""
        count = len(data) // (self.sample_bytes * channels) * 2 * channels
        if self.value_bytes == 3:
            triples = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
            values = triples[:, 2].view(np.int8) * np.float32(2**-7) + triples[:, 1] * np.float32(2**-15)
            values += triples[:, 0] * np.float32(2**-23)
        else:
            values = np.frombuffer(data, f"{'>' if self.big_endian else '<'}{self.kind}{self.value_bytes}", count)
            if self not in USUAL_FORMATS.values():
                values = self._to_float(values)
        if channels == 1:
            return [values.reshape(-1, 2)]
        # One integer a sample makes the split of channels a plain strided copy.
        samples = values.view(f"u{2 * values.itemsize}").reshape(-1, channels)
        return [np.ascontiguousarray(column).view(values.dtype).reshape(-1, 2) for column in samples.T]

    def _to_float(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "f":
            with np.errstate(over="ignore", invalid="ignore"):
                return values.astype(np.float32)
        half_range = 2.0 ** ((self.significant_bits or 8 * self.value_bytes) - 1)
        if self.value_bytes == 2:  # which single precision holds exactly
            return values * np.float32(1 / half_range) - np.float32(self.kind == "u")
        return (values / half_range - (self.kind == "u")).astype(np.float32)


USUAL_FORMATS = {
    "cs8": SampleFormat("i", 1),
    "cu8": SampleFormat("u", 1),
    "cs16": SampleFormat("i", 2),
    "cf32": SampleFormat("f", 4),
}

# The names and extensions that other recorders give them.
_ALIASES = {
    "cs8": ("c8", "ci8", "sc8", "s8", "i8", "complex16s"),
    "cu8": ("uc8", "u8", "complex16u"),
    "cs16": ("ci16", "ci16_le", "sc16", "sc16q11", "s16", "i16", "c16", "complex32s"),
    "cf32": ("cf32_le", "fc32", "f32", "cfile", "complex", "complex64"),
}
FORMATS_BY_NAME = {alias: USUAL_FORMATS[name] for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
# These are read, by way of floats, but not simulated.
RARE_FORMATS = (SampleFormat("i", 4), SampleFormat("f", 8), SampleFormat("u", 2), SampleFormat("i", 2, big_endian=True))
_RARE_ALIASES = {
    "cs32": ("ci32", "ci32_le", "sc32", "s32"),
    "cf64": ("cf64_le", "fc64", "f64", "complex128"),
    "cu16": ("u16",),
}
READ_FORMATS_BY_NAME = FORMATS_BY_NAME | {
    alias: each for each in RARE_FORMATS for alias in (each.name, *_RARE_ALIASES.get(each.name, ()))
}


def to_complex(samples: np.ndarray, full_scale: float | None = None) -> np.ndarray:
    """Samples as complex64, where 1 is the converter's full scale."""
    zero = 127.5 if samples.dtype == np.uint8 else 0.0
    if full_scale is None:
        full_scale = 1.0 if samples.dtype.kind == "f" else 2.0 ** (8 * samples.itemsize - 1)
    with np.errstate(invalid="ignore", over="ignore"):
        values = (samples.astype(np.float32) - np.float32(zero)) / np.float32(full_scale)
    return values.view(np.complex64).ravel()


def guess_format(data: bytes) -> SampleFormat | None:
    """The usual format whose bytes look like these, which must start on a sample; None if none does.

    A sample's most significant byte keeps to a few values, while the others take all 256 about equally.
    """
    rows = np.frombuffer(data, np.uint8, len(data) // 4 * 4).reshape(-1, 4)
    rows = rows[rows.any(axis=1)]
    if len(rows) < 1024:
        return None
    values = rows.ravel().view("<f4")
    with np.errstate(invalid="ignore"):
        size = np.abs(values[np.isfinite(values)])
    if len(size) > 256:
        low, middle, high = np.percentile(size, [10, 50, 99], method="nearest").astype(float)
        if 1e-12 < middle < 1e8 and high < 100 * middle and low > middle / 100:
            return USUAL_FORMATS["cf32"]
    even, odd = (np.bincount(rows[:, first::2].ravel(), minlength=256) / (2 * len(rows)) for first in (0, 1))
    if np.abs(even - odd).sum() > 0.5:
        signed = np.abs(rows.view(np.int8)[:, 1::2].astype(np.int16)).mean() < 55
        return USUAL_FORMATS["cs16"] if signed else None
    near_zero = float(odd[:64].sum() + odd[192:].sum())
    if abs(near_zero - 0.5) < 0.1:
        return None
    return USUAL_FORMATS["cs8" if near_zero > 0.5 else "cu8"]
