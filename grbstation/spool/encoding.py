"""A product as one checksummed file: a JSON description, then raw buffers."""

import json
import math
import struct
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from grbstation.product import Attributes, Dataset, FinishedFile, Identity, Product, Raster, Variable
from grbstation.spool.log import SpoolError

VERSION = 1
_MAGIC = b"GRBSPROD"
_FILE_MAGIC = b"GRBSFILE"  # of a finished file's description, which a release that cannot publish one must refuse
_LARGE_MAGIC = b"GRBSLARG"  # likewise, of a product with a raster in two files
_HEADER = struct.Struct("<8sIII")  # magic, version, CRC-32 of the rest, size of the JSON


def encode(product: Product, raster_names: dict[Path, str]) -> bytes:
    buffers = bytearray()

    def array(value: Any) -> list[Any]:
        value = np.asarray(value)
        if value.dtype.hasobject:
            raise TypeError("an array of Python objects cannot be spooled")
        offset = len(buffers)
        buffers.extend(value.tobytes())
        return [value.dtype.str, value.shape, offset]

    def attributes(values: Attributes) -> dict[str, Any]:
        return {name: value if isinstance(value, str) else array(value) for name, value in values.items()}

    def data(value: np.ndarray | Raster | None) -> Any:
        if not isinstance(value, Raster):
            return None if value is None else array(value)
        shapes = {"shape": list(map(int, value.shape)), "chunk_shape": list(map(int, value.chunk_shape))}
        files = dict(zip(("file", "aside"), (raster_names[path] for path in value.paths), strict=False))
        return files | {"fill": array(value.fill_value), "index": array(value.index)} | shapes

    identity, content = product.identity, product.content
    description: dict[str, Any] = {
        "name": product.name,
        "identity": asdict(identity) | {"start": identity.start.isoformat(), "end": identity.end.isoformat()},
        "completeness": float(product.completeness),
        "has_metadata": bool(product.has_metadata),
        "formats": product.formats,
    }
    if isinstance(content, Dataset):
        description["dimensions"] = {name: int(length) for name, length in content.dimensions.items()}
        description["unlimited"] = sorted(content.unlimited)
        description["attributes"] = attributes(content.attributes)
        description["variables"] = {
            name: [v.dimensions, np.dtype(v.dtype).str, attributes(v.attributes), data(v.data)]
            for name, v in content.variables.items()
        }
    elif isinstance(content, FinishedFile):
        description["file"] = [raster_names[content.path], content.path.stat().st_size, content.md5]
    else:
        buffers.extend(content)
    is_large = any(isinstance(held, dict) and "aside" in held for *_, held in description.get("variables", {}).values())
    magic = _FILE_MAGIC if "file" in description else _LARGE_MAGIC if is_large else _MAGIC
    text = json.dumps(description, default=int).encode()
    return b"".join((_HEADER.pack(magic, VERSION, crc32(buffers, crc32(text)), len(text)), text, buffers))


def decode(encoded: bytes, folder: Path) -> Product:
    if len(encoded) < _HEADER.size or not encoded.startswith((_MAGIC, _FILE_MAGIC, _LARGE_MAGIC)):
        raise SpoolError(f"the spooled product in {folder} is damaged")
    _, version, check, size = _HEADER.unpack_from(encoded)
    if version > VERSION:
        raise SpoolError(f"the spooled product in {folder} was written by a newer release of grbstation")
    body = encoded[_HEADER.size :]
    if crc32(body) != check or size > len(body):
        raise SpoolError(f"the spooled product in {folder} is damaged")
    try:
        return _product(json.loads(body[:size]), bytearray(body[size:]), folder)
    except (ValueError, KeyError, TypeError) as error:
        raise SpoolError(f"the spooled product in {folder} is damaged: {error}") from error


def _product(description: dict[str, Any], buffers: bytearray, folder: Path) -> Product:
    def array(dtype: str, shape: list[int], offset: int) -> Any:
        return np.frombuffer(buffers, dtype, math.prod(shape), offset).reshape(shape)

    def attributes(values: dict[str, Any]) -> Attributes:
        return {name: value if isinstance(value, str) else array(*value)[()] for name, value in values.items()}

    def data(value: Any) -> np.ndarray | Raster | None:
        if not isinstance(value, dict):
            return None if value is None else array(*value)
        path, fill = folder / Path(value["file"]).name, array(*value["fill"])[()]
        aside = folder / Path(value["aside"]).name if "aside" in value else None
        return Raster(path, tuple(value["shape"]), tuple(value["chunk_shape"]), fill, array(*value["index"]), aside)

    content: Dataset | FinishedFile | bytes
    if "variables" in description:
        variables = {
            name: Variable(tuple(dimensions), np.dtype(dtype), attributes(values), data(held))
            for name, (dimensions, dtype, values, held) in description["variables"].items()
        }
        unlimited = frozenset(description["unlimited"])
        content = Dataset(description["dimensions"], attributes(description["attributes"]), variables, unlimited)
    elif "file" in description:
        name, size, md5 = description["file"]
        content = FinishedFile(folder / Path(name).name, md5)
        if content.path.stat().st_size != size:
            raise ValueError("its file has changed in size")
    else:
        content = bytes(buffers)
    fields = description["identity"]
    identity = Identity(**fields | {key: datetime.fromisoformat(fields[key]) for key in ("start", "end")})
    completeness, has_metadata = description["completeness"], description["has_metadata"]
    return Product(description["name"], identity, content, completeness, has_metadata, tuple(description["formats"]))
