"""One of our netCDF files against NOAA's, value by value, in bounded memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from grbstation.formats.files import read_reception
from grbstation.noaa import reading
from grbstation.spool.fill import fill_value

_MAX_RECORD_BYTES = 64 << 20  # of a variable whose records must be matched one by one
_SHOWN_LENGTH = 120


@dataclass
class Comparison:
    compared: int = 0  # values
    lost: int = 0  # those that the file itself says were not received
    differences: list[dict[str, Any]] = field(default_factory=list)  # of values published as good
    attributes: list[dict[str, Any]] = field(default_factory=list)
    absent_variables: list[str] = field(default_factory=list)  # NOAA's, that the broadcast did not carry


def compare(ours: Path, theirs: Path) -> Comparison:
    """Raises one of `reading.READ_ERRORS` if either cannot be read."""
    reception = read_reception(ours)
    has_metadata = not reception or reception.has_metadata
    admits_loss = not has_metadata or bool(reception and reception.completeness < 1)
    result = Comparison()
    with h5py.File(ours, "r", locking=False) as our_file, h5py.File(theirs, "r", locking=False) as their_file:
        if has_metadata:
            _compare_attributes("", our_file, their_file, result)
        own = reading.variables(our_file)
        for name, variable in reading.variables(their_file).items():
            if name not in own:
                result.absent_variables += [name] * has_metadata
                continue
            if has_metadata:
                _compare_attributes(name, own[name], variable, result)
            if own[name].shape == variable.shape:
                _compare_values(name, own[name], variable, admits_loss, result)
            elif admits_loss and own[name].ndim == variable.ndim and own[name].shape[1:] == variable.shape[1:]:
                _compare_records(name, own[name], variable, result)
            else:
                reason = f"its shape is {own[name].shape}, and NOAA's is {variable.shape}"
                result.differences.append({"variable": name, "values": own[name].size, "reason": reason})
    return result


def _like(values: np.ndarray, other: np.dtype) -> np.ndarray:
    """Packed counts are the same bits whether a file calls them signed, with _Unsigned, or unsigned."""
    is_twin = {values.dtype.kind, other.kind} == {"i", "u"} and values.dtype.itemsize == other.itemsize
    return values.astype(other) if is_twin else values


def _unequal(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    if (ours.dtype.kind in "SO") != (theirs.dtype.kind in "SO"):
        return np.ones(ours.shape, bool)
    unequal = _like(ours, theirs.dtype) != theirs
    return unequal & ~(np.isnan(ours) & np.isnan(theirs)) if ours.dtype.kind == theirs.dtype.kind == "f" else unequal


def _is_fill(variable: h5py.Dataset, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind not in "iuf":
        return values == b""
    return ~_unequal(values, np.asarray(fill_value(values.dtype, reading.attributes(variable))))


def _compare_values(name: str, ours: h5py.Dataset, theirs: h5py.Dataset, admits_loss: bool, result: Comparison) -> None:
    count, example = 0, ""
    for piece in reading.pieces(theirs):
        a, b = np.asarray(ours[piece]), np.asarray(theirs[piece])
        unequal = np.asarray(_unequal(a, b))
        result.compared += a.size
        if admits_loss and unequal.any():
            lost = unequal & _is_fill(ours, a)
            result.lost += int(lost.sum())
            unequal = unequal & ~lost
        if unequal.any() and not example:
            at = np.unravel_index(unequal.argmax(), a.shape)
            index = [int(each.start + offset) for each, offset in zip(piece, at, strict=True)]
            example = f"{f'at {index} ' if index else ''}it is {a[at]}, and NOAA's is {b[at]}"
        count += int(unequal.sum())
    if count:
        result.differences.append({"variable": name, "values": count, "reason": example[: 3 * _SHOWN_LENGTH]})


def _compare_records(name: str, ours: h5py.Dataset, theirs: h5py.Dataset, result: Comparison) -> None:
    """Lost records leave no place in a list such as lightning's, so ours must be NOAA's, in order, less some."""
    if max(ours.nbytes, theirs.nbytes) > _MAX_RECORD_BYTES:
        raise ValueError(f"{name} has another length than NOAA's, and is too large to match record by record")
    a, b = ours[()], theirs[()]
    kept = np.flatnonzero(~_is_fill(ours, a).all(axis=tuple(range(1, a.ndim))))
    a = _like(a, b.dtype).astype(b.dtype)
    remaining = (record.tobytes() for record in b)
    strange = [int(number) for number in kept if a[number].tobytes() not in remaining]
    per_record = b[0].size if len(b) else 0
    result.compared += len(kept) * per_record
    result.lost += max(0, len(b) - len(kept)) * per_record
    if strange:
        reason = f"its records are not NOAA's with some left out: the matching fails by record {strange[0]}"
        result.differences.append({"variable": name, "values": len(strange), "reason": reason})


def _compare_attributes(owner: str, ours: h5py.HLObject, theirs: h5py.HLObject, result: Comparison) -> None:
    own = reading.attributes(ours)
    expected = reading.attributes(theirs)
    if isinstance(theirs, h5py.Dataset):
        own["(type)"], expected["(type)"] = ours.dtype.name, theirs.dtype.name
    for name, value in expected.items():
        a, b = np.ravel(own.get(name, [])), np.ravel(value)
        if name not in own or a.dtype != b.dtype or not np.array_equal(a, b, equal_nan=a.dtype.kind == "f"):
            row = {"variable": owner or None, "attribute": name, "ours": _shown(own.get(name)), "noaa": _shown(value)}
            result.attributes.append(row)


def _shown(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value and value[:_SHOWN_LENGTH]
    return f"{' '.join(map(str, np.ravel(value)[:12]))} ({np.asarray(value).dtype})"[:_SHOWN_LENGTH]
