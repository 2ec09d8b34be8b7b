"""SigMF recordings: a pair of files, or a `.sigmf` archive."""

import json
import re
import tarfile
from itertools import islice
from pathlib import Path
from typing import Any

from grbstation.errors import StationError
from grbstation.formats.samples import SampleFormat
from grbstation.inputs.layout import Layout
from grbstation.inputs.streams import COMPRESSED_SUFFIXES
from grbstation.text import decode_text, read_text
from grbstation.units import parse_hertz

MAX_METADATA_BYTES = 64 << 20
_MAX_ARCHIVE_MEMBERS = 1000
_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_DATATYPE = re.compile(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")


def find_sigmf(path: Path) -> Path | None:
    """The metadata file or archive that `path` stands for, if any. A bare base name will do."""
    if path.suffix.lower() in COMPRESSED_SUFFIXES and path.stem.lower().endswith(_DATA):
        path = path.with_suffix("")
    suffix = path.suffix.lower()
    if suffix in (_META, _ARCHIVE):
        return path
    if suffix == _DATA:
        return _beside(path, path.stem + _META)
    return None if path.exists() else _beside(path, path.name + _META)


def read_sigmf(path: Path) -> tuple[Path, Layout]:
    """The file that holds the samples, and how."""
    if path.suffix.lower() == _ARCHIVE:
        return path, _read_archive(path)
    metadata = _parse(read_text(path, MAX_METADATA_BYTES))
    # Only the last part of the name counts: a dataset lies beside its metadata.
    name = re.split(r"[/\\]", str(metadata["global"].get("core:dataset") or path.stem + _DATA))[-1]
    names = [name, *(path.stem + _DATA + ending for ending in ("", *COMPRESSED_SUFFIXES))]
    data = next(filter(None, (_beside(path, each) for each in names)), None)
    if data is None:
        raise StationError(f"its samples are missing: there is no {name!r} beside it")
    return data, _layout(
        metadata, 0, data.stat().st_size if data.is_file() and data.suffix.lower() not in COMPRESSED_SUFFIXES else None
    )


def _beside(path: Path, name: str) -> Path | None:
    """A sibling in any letter case, as FAT cards and Windows leave it."""
    if not path.parent.is_dir():
        return None
    matches = [each for each in path.parent.iterdir() if each.name.lower() == name.lower() and not each.is_dir()]
    return min(matches, key=lambda each: each.name != name, default=None)


def _read_archive(path: Path) -> Layout:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name: member for member in islice(archive, _MAX_ARCHIVE_MEMBERS) if member.isfile()}
            metas = [member for name, member in members.items() if name.endswith(_META)]
            if len(metas) != 1 or (data := members.get(metas[0].name.removesuffix(_META) + _DATA)) is None:
                raise StationError("the SigMF archive must hold exactly one recording: unpack it and name one")
            if metas[0].size > MAX_METADATA_BYTES:
                raise StationError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES:,} bytes")
    except tarfile.TarError as error:
        raise StationError(f"not a SigMF archive, which is an uncompressed tar file: {error}") from None
    with path.open("rb") as file:
        file.seek(metas[0].offset_data)
        return _layout(_parse(decode_text(file.read(metas[0].size))), data.offset_data, data.size)


def _parse(text: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text, object_pairs_hook=lambda pairs: {k.strip().lower(): v for k, v in pairs})
    except ValueError as error:
        raise StationError(f"the SigMF metadata is not valid JSON: {error}") from None
    except RecursionError:
        raise StationError("the SigMF metadata is nested too deeply") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise StationError('the SigMF metadata has no "global" object')
    return metadata


def _number(section: dict[str, Any], key: str) -> float | None:
    if section.get(key) is None:
        return None
    try:
        return parse_hertz(section[key])
    except ValueError as error:
        raise StationError(f"{key}: {error}") from None


def _count(section: dict[str, Any], key: str) -> int:
    value = _number(section, key) or 0
    if value < 0 or value != int(value):
        raise StationError(f"{key} must be a whole number, not {section[key]!r}")
    return int(value)


def _layout(metadata: dict[str, Any], start: int, size: int | None) -> Layout:
    top = metadata["global"]
    datatype = _DATATYPE.fullmatch(str(top.get("core:datatype")).strip().lower())
    if not datatype:
        raise StationError(
            f"core:datatype is {top.get('core:datatype')!r:.60}, but IQ needs a complex type, such as ci8 or cf32_le"
        )
    value_bytes = int(datatype[1][1:]) // 8
    sample_format = SampleFormat(datatype[1][0], value_bytes, datatype[2] == "b" and value_bytes > 1)
    channels = _count(top, "core:num_channels") or 1
    if channels > 2:
        raise StationError(f"core:num_channels is {channels}, but only one or two channels can be read")
    listed = metadata.get("captures")
    captures = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    frequency_hz = _number(captures[0], "core:frequency") if captures else None
    layout = Layout("SigMF", sample_format, _number(top, "core:sample_rate"), frequency_hz, channels, spans=[])

    at, headers = start, 0
    for capture in captures:
        if header_bytes := _count(capture, "core:header_bytes"):
            header_at = start + headers + _count(capture, "core:sample_start") * sample_format.sample_bytes * channels
            if header_at < at:
                raise StationError("the SigMF captures are not in order of core:sample_start")
            layout.spans.append((at, header_at - at))
            at, headers = header_at + header_bytes, headers + header_bytes
    trailing_bytes = _count(top, "core:trailing_bytes")
    layout.spans.append((at, None if size is None else max(0, start + size - trailing_bytes - at)))
    return layout
