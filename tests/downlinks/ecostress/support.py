"""Packets built from the document's offsets, with none of the package's own layouts."""

import struct

import numpy as np

from grbstation.downlinks.ecostress.decoder import EcostressDecoder
from grbstation.downlinks.ecostress.packets.deframer import PacketSync
from grbstation.spool.store import Spool

GPS_S = 1_215_207_820


def flex(number, sync="00ff00ff", pkt_len=197_180, seconds_first=False):
    halves = (500_000_000, GPS_S)[:: -1 if seconds_first else 1]
    fields = struct.pack("<I64IIIIQQI", number, *range(64), 7, *halves, 2061 * number, 1000, pkt_len)
    header = (bytes.fromhex(sync) + fields).ljust(564, b"\0")
    checksum = np.bitwise_xor.reduce(np.frombuffer(header, "<u4")).tobytes()
    return header + checksum + np.random.default_rng(number).integers(0, 32768, 98_304, "<u2").tobytes() + bytes(4)


def recorded(packet):
    return bytes.fromhex("00031000") + packet + bytes(3524)


def housekeeping(size, second=0, order=">", count=0):
    packet = bytearray(size)
    struct.pack_into(
        order + "IIIIB11xI", packet, 0, size - 4, 0x0C03EC05, GPS_S + second, 250_000_000, size % 251, count
    )
    trailer_at = 2089 if size == 2096 and not count else size - 4
    packet[trailer_at : trailer_at + 4] = b"\xee" * 4
    return bytes(packet)


def deframe(stream, step=1 << 20):
    sync = PacketSync()
    packets = [each for at in range(0, len(stream), step) for each in sync.feed(stream[at : at + step])]
    return packets + sync.flush(), {name: count for name, count in sync.losses.items() if count}


def decode(folder, packets, **options):
    """Each product by its kind, and the losses."""
    decoder = EcostressDecoder(Spool(folder, "ecostress"), 49, **options)
    decoder.feed(packets, 0)
    return {each.identity.product.removeprefix("ECOSTRESS-"): each for each in decoder.flush()}, decoder.losses
