"""Packets, CADUs and BBFRAMEs built from the standard alone, sharing no code with the package."""

import binascii
import random
import struct
import zlib

ON_AIR_BBHEADER = bytes.fromhex("71000000E30000FFFFB9")


def packet(apid, count, body):
    head = struct.pack(">HHH", 0x0800 | apid, 0xC000 | count % 16384, 8 + len(body) + 4 - 1) + bytes(8) + body
    return head + struct.pack(">I", zlib.crc32(head))


def random_packets(number, seed=0, longest=3000):
    rng = random.Random(seed)
    return [packet(0x123, n, rng.randbytes(rng.randrange(longest))) for n in range(number)]


def cadu(channel, count, pointer, zone):
    frame = struct.pack(">H", 0x4000 | 130 << 6 | channel) + (count % 2**24).to_bytes(3) + b"\x40"
    frame += struct.pack(">H", pointer) + zone
    return bytes.fromhex("1ACFFC1D") + frame + struct.pack(">H", binascii.crc_hqx(frame, 0xFFFF))


def idle_cadus(number):
    return [cadu(63, count, 0x7FE, bytes(2034)) for count in range(number)]


def cadus(packets, first_count=0, channel=5):
    stream, starts = b"", []
    for each in packets:
        starts.append(len(stream))
        stream += each
    room = -(len(stream) + 7) % 2034 + 7
    starts.append(len(stream))
    stream += struct.pack(">HHH", 0x7FF, 0xC000, room - 7) + bytes(room - 6)
    made = []
    for n, at in enumerate(range(0, len(stream), 2034)):
        pointer = next((start - at for start in starts if at <= start < at + 2034), 0x7FF)
        made.append(cadu(channel, first_count + n, pointer, stream[at : at + 2034]))
    return made


def bbframes(stream, size=7274, data_bytes=None):
    made = []
    for at in range(0, len(stream), data_bytes or size - 10):
        data = stream[at : at + (data_bytes or size - 10)]
        header = struct.pack(">HHHBH", 0x7100, 0, 8 * len(data), 0, 0xFFFF)
        remainder = int.from_bytes(header) << 8
        while remainder.bit_length() > 8:
            remainder ^= 0x1D5 << remainder.bit_length() - 9
        made.append((header + bytes([remainder]) + data).ljust(size, b"\0"))
    return made


def pieces(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def framings(cadus):
    """The datagrams that each kind of hardware receiver would send."""
    stream = b"".join(cadus)
    return {
        "cadu": cadus,
        "counted cadu": [struct.pack("<I", n) + each for n, each in enumerate(cadus)],
        "bbframe": bbframes(stream),
        "8psk bbframe": bbframes(stream, 5380),
        "ayecka": [bytes([0xB8, 0x2B, 0x40, n % 256]) + each for n, each in enumerate(bbframes(stream))],
    }
