"""WAV files as the recorders write them."""

import struct


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def wav(samples, rate=12_000_000, bits=16, tag=1, channels=2, before=b"", after=b"", size=None, rf64=False):
    block = channels * bits // 8
    fmt = struct.pack("<HHIIHH", 0xFFFE if tag == "extensible" else tag, channels, rate, rate * block, block, bits)
    if tag == "extensible":
        fmt += struct.pack("<HHIH", 22, bits, 3, 1) + bytes(14)
    body = chunk(b"fmt ", fmt) + before + chunk(b"data", samples, 0xFFFFFFFF if rf64 else size) + after
    if rf64:
        sizes = struct.pack("<QQQI", len(body) + 40, len(samples) if size is None else size, 0, 0)
        return b"RF64\xff\xff\xff\xffWAVE" + chunk(b"ds64", sizes) + body
    return b"RIFF" + struct.pack("<I", len(body) + 4 if size is None else 0) + b"WAVE" + body


SDRUNO_AUXI = chunk(b"auxi", bytes(32) + struct.pack("<I", 1_686_600_000) + bytes(128))
