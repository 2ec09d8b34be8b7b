"""The checksums that a delivery record can name."""

import hashlib
import zlib
from io import BufferedReader

HEX_DIGITS = {"MD5": 32, "SHA1": 40, "SHA256": 64, "SHA384": 96, "SHA512": 128}
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def checksum(file: BufferedReader, kind: str) -> str:
    """Decimal for CKSUM, and lower-case hexadecimal for the kinds in HEX_DIGITS."""
    if kind == "CKSUM":
        return str(_posix_cksum(file))
    return hashlib.file_digest(file, lambda: hashlib.new(kind.lower(), usedforsecurity=False)).hexdigest()


def _posix_cksum(file: BufferedReader) -> int:
    # It is zlib's CRC with the bits of each byte and of the result mirrored, from zero, over the data and its length.
    crc, size = 0xFFFF_FFFF, 0
    while chunk := file.read(1 << 20):
        crc = zlib.crc32(chunk.translate(_MIRRORED), crc)
        size += len(chunk)
    crc = zlib.crc32(size.to_bytes((size.bit_length() + 7) // 8, "little").translate(_MIRRORED), crc)
    return int(f"{crc:032b}"[::-1], 2)
