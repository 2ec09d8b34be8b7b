"""The product delivery record (PDR): in the form that NASA Cumulus ingests, and in the ASTER form."""

import re
from dataclasses import dataclass

from grbstation.delivery import pvl
from grbstation.delivery.checksums import HEX_DIGITS
from grbstation.errors import StationError

SUCCESSFUL = "SUCCESSFUL"
MAX_FILES = 9999
_MAX_NAME_BYTES = 255
_MAX_DIRECTORY_LENGTH = 1024
_MAX_DIRECTORY_DEPTH = 32
# Those that Cumulus knows.
_FILE_TYPES = frozenset(
    {"SCIENCE", "HDF", "HDF-EOS", "TGZ", "BROWSE", "METADATA", "BROWSE_METADATA", "QA_METADATA", "QA", "PRODHIST"}
    | {"LINKAGE"}
)


class Discrepancy(StationError):
    """A fault in a record. `disposition` is its name in a reply."""

    def __init__(self, disposition: str, detail: str) -> None:
        super().__init__(f"{disposition} ({detail})")
        self.disposition = disposition


@dataclass(frozen=True)
class FileSpec:
    directory: str
    name: str
    size: int
    checksum_type: str | None = None
    checksum: str | None = None  # lower-case hexadecimal, or decimal for CKSUM
    file_type: str = "SCIENCE"


@dataclass(frozen=True)
class XarEntry:
    """The acquisition requests that an ASTER granule answers."""

    granule_id: str
    requests: tuple[tuple[str, str], ...]  # XAR_ID and XAR_TYPE


@dataclass(frozen=True)
class FileGroup:
    """One granule. A group with a discrepancy has no files."""

    data_type: str
    data_version: str | None
    files: tuple[FileSpec, ...]
    xar_entries: tuple[XarEntry, ...] = ()
    discrepancy: Discrepancy | None = None


@dataclass(frozen=True)
class Record:
    originating_system: str
    groups: tuple[FileGroup, ...]


def write_record(record: Record) -> bytes:
    # One statement a line, with spaces around the sign, and no enclosing group: Cumulus reads nothing else.
    lines = [
        f"ORIGINATING_SYSTEM = {pvl.quoted(record.originating_system)}",
        f"TOTAL_FILE_COUNT = {sum(len(group.files) for group in record.groups)}",
    ]
    for group in record.groups:
        lines += ["OBJECT = FILE_GROUP", f"  DATA_TYPE = {pvl.quoted(group.data_type)}"]
        if group.data_version:
            lines.append(f"  DATA_VERSION = {pvl.quoted(group.data_version)}")
        for file in group.files:
            lines += [
                "  OBJECT = FILE_SPEC",
                f"    DIRECTORY_ID = {pvl.quoted(file.directory)}",
                f"    FILE_ID = {pvl.quoted(file.name)}",
                f"    FILE_TYPE = {file.file_type}",
                f"    FILE_SIZE = {file.size}",
            ]
            if file.checksum:
                # Cumulus wants a CKSUM as a number and an MD5 as text.
                value = file.checksum if file.checksum_type == "CKSUM" else pvl.quoted(file.checksum)
                lines += [f"    FILE_CKSUM_TYPE = {file.checksum_type}", f"    FILE_CKSUM_VALUE = {value}"]
            lines.append("  END_OBJECT = FILE_SPEC")
        lines.append("END_OBJECT = FILE_GROUP")
    return "".join(f"{line};\n" for line in lines).encode()


def read_record(data: bytes) -> Record:
    """Raises Discrepancy for a fault of the whole record. A group's fault is kept in the group."""
    try:
        root = pvl.parse(data)
        root = next(root.find("PRODUCT_DELIVERY_RECORD"), root)
        groups = list(root.find("FILE_GROUP"))
        listed = sum(1 for group in groups for _ in group.find("FILE_SPEC"))
        stated = root.get("TOTAL_FILE_COUNT")
        if not listed:
            raise Discrepancy("INVALID FILE COUNT", "it lists no file" if data.strip() else "the record is empty")
        if listed > MAX_FILES:
            raise Discrepancy("INVALID FILE COUNT", f"it lists {listed:,} files, and the limit is {MAX_FILES:,}")
        if pvl.whole_number(stated) != listed:
            raise Discrepancy("INVALID FILE COUNT", f"TOTAL_FILE_COUNT is {_shown(stated)}, but it lists {listed}")
        return Record(root.get("ORIGINATING_SYSTEM") or "", tuple(map(_read_group, groups)))
    except pvl.PvlError as error:
        raise Discrepancy("INVALID PVL STATEMENT", str(error)) from None


def _shown(value: str | None) -> str:
    return "missing" if value is None else repr(value[:80])


def _read_group(block: pvl.Block) -> FileGroup:
    data_type, version = block.get("DATA_TYPE") or "", block.get("DATA_VERSION")
    try:
        if not data_type:
            raise Discrepancy("INVALID DATA TYPE", "DATA_TYPE is missing")
        files = tuple(map(_read_file, block.find("FILE_SPEC")))
        if not files:
            raise Discrepancy("INVALID FILE COUNT", "the group lists no file")
    except Discrepancy as discrepancy:
        return FileGroup(data_type, version, (), discrepancy=discrepancy)
    return FileGroup(data_type, version, files, tuple(map(_read_xar_entry, block.find("XAR_ENTRY"))))


def _read_xar_entry(block: pvl.Block) -> XarEntry:
    requests = tuple((info.get("XAR_ID") or "", info.get("XAR_TYPE") or "") for info in block.find("XAR_INFO"))
    return XarEntry(block.get("GRANULE_ID") or "", requests)


def _read_file(block: pvl.Block) -> FileSpec:
    def invalid(disposition: str, key: str) -> Discrepancy:
        return Discrepancy(disposition, f"{key} is {_shown(block.get(key))}")

    name = block.get("FILE_ID") or ""
    too_long = len(name.encode(errors="replace")) > _MAX_NAME_BYTES
    if name in ("", ".", "..") or too_long or re.search(r"[/\\\x00-\x1f\x7f]", name):
        raise invalid("INVALID FILE ID", "FILE_ID")
    directory = block.get("DIRECTORY_ID") or ""  # blank in the ASTER tape form
    folders = re.split(r"[/\\]", directory[:_MAX_DIRECTORY_LENGTH])
    too_long = len(directory) > _MAX_DIRECTORY_LENGTH or len(folders) > _MAX_DIRECTORY_DEPTH
    if too_long or ".." in folders or re.search(r"[\x00-\x1f\x7f]", directory):
        raise invalid("INVALID DIRECTORY", "DIRECTORY_ID")
    size = pvl.whole_number(block.get("FILE_SIZE"))
    if size is None:
        raise invalid("INVALID FILE SIZE", "FILE_SIZE")
    file_type = (block.get("FILE_TYPE") or "").upper()
    if file_type not in _FILE_TYPES:
        raise invalid("INVALID FILE TYPE", "FILE_TYPE")
    return FileSpec(directory, name, size, *_read_checksum(block), file_type)


def _read_checksum(block: pvl.Block) -> tuple[str | None, str | None]:
    kind, value = block.get("FILE_CKSUM_TYPE"), block.get("FILE_CKSUM_VALUE")
    if not kind and not value:
        return None, None
    if not kind or not value:
        missing = "FILE_CKSUM_VALUE" if kind else "FILE_CKSUM_TYPE"
        raise Discrepancy(f"MISSING {missing} PARAMETER", "a checksum needs a type and a value")
    kind = kind.upper().replace("-", "")
    if kind == "CKSUM":
        number = pvl.whole_number(value)
        if number is not None and number < 2**32:
            return kind, str(number)
    elif kind not in HEX_DIGITS:
        raise Discrepancy("UNSUPPORTED CHECKSUM TYPE", f"FILE_CKSUM_TYPE is {_shown(kind)}")
    elif re.fullmatch(f"[0-9a-fA-F]{{{HEX_DIGITS[kind]}}}", value):
        return kind, value.lower()
    raise Discrepancy("INVALID FILE_CKSUM_VALUE", f"{_shown(value)} is not a value of {kind}")
