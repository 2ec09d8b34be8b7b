"""Codestreams for the tests, the benchmark and the fuzzer: sound ones from OpenJPEG's encoder, and damaged ones."""

import imagecodecs
import numpy as np

from grbstation.ccsds.packets import PacketSync

TEXTURES = ("noise", "smooth", "sparse", "flat", "stripes", "fading")


def encode(samples, depth=None, levels=None, **options):
    if samples.dtype == np.int8:  # on ARM the encoder reads these as unsigned; only the sign bit in SIZ differs
        stream = encode(samples.view(np.uint8) + (1 << (depth or 8) - 1), depth, levels, **options)
        return stream[:42] + bytes([stream[42] | 0x80]) + stream[43:]
    options = {"codecformat": "j2k", "reversible": True, "bitspersample": depth} | options
    resolutions = None if levels is None else levels + 1
    return bytes(imagecodecs.jpeg2k_encode(np.ascontiguousarray(samples), resolutions=resolutions, **options))


def picture(seed, height, width, depth, signed, texture, bits):
    """Samples that span `bits` of their `depth`, about the middle of the range."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width]
    noise = random.uniform(-1, 1, (height, width))
    values = {
        "noise": noise,
        "smooth": np.sin(x / 9 + seed % 7) * np.cos(y / 13) + noise / 100,
        "sparse": noise * (random.random((height, width)) < 0.01),
        "flat": np.full((height, width), noise[0, 0]),
        "stripes": (-1.0) ** (x // (1 + seed % 3) + y * (seed % 2)),
        "fading": noise / 2 ** (x % 64 / 4),
    }[texture]
    half = 1 << min(bits, depth) - 1
    samples = np.clip(np.rint(values * half), -half, half - 1) + (0 if signed else 1 << depth - 1)
    return samples.astype(f"{'i' if signed else 'u'}{1 if depth <= 8 else 2}")


def any_stream(random, largest=150):
    height, width = (int(random.choice([random.integers(1, 10), random.integers(1, largest)])) for _ in "yx")
    depth, bits = (int(value) for value in random.integers(1, 17, 2))
    samples = picture(
        int(random.integers(1 << 30)), height, width, depth, random.random() < 0.5, random.choice(TEXTURES), bits
    )
    return encode(samples, depth, int(random.integers(0, min(height, width).bit_length())))


def damage(random, stream):
    """One to four faults, each in the main header, the first packet headers or anywhere."""
    data = bytearray(stream)
    tile, packets = data.index(b"\xff\x90\x00\x0a"), data.index(b"\xff\x93") + 2
    for _ in range(random.integers(1, 5)):
        start, end = [(2, packets), (packets, packets + 12), (packets, len(data)), (packets, len(data))][
            random.integers(4)
        ]
        at, run = min(random.integers(start, max(end, start + 1)), len(data) - 1), random.integers(1, 40)
        match random.integers(9):
            case 0 | 1:
                data[at] ^= 1 << random.integers(8)
            case 2:
                data[at] = random.integers(256)
            case 3:  # a carry, or a marker
                data[at : at + 2] = bytes([0xFF, random.integers(0x7C, 0x94)])
            case 4:
                data[at : at + run] = (bytes([random.choice([0, 0xFF, 0x7F])]) * run)[: len(data) - at]
            case 5:
                data[at : at + run] = random.bytes(run)[: len(data) - at]
            case 6:  # another width or height, or another size of code block
                data[min(random.choice([11, 15, 55, 56]), len(data) - 1)] = random.integers(random.choice([5, 256]))
            case 7:
                del data[at + 1 : at + run]
            case 8:
                data[at:at] = random.bytes(run)
    if random.random() < 0.8 and len(data) > packets:  # mend the tile's length, so that the fault gets further in
        data[tile + 6 : tile + 10], data[-2:] = (len(data) - 2 - tile).to_bytes(4), b"\xff\xd9"
    return bytes(data)


def off_air(shared):
    """The counts' and the quality flags' codestreams of forty fragments from a dish."""
    counts, flags, payload = [], [], b""
    for packet in PacketSync().feed((shared / "reference/offair/abi_full_disk_band16.packets").read_bytes(), True):
        payload = (b"" if packet[2] & 0x40 else payload) + packet[14:-4]
        if packet[2] & 0x80:
            split = 34 + int.from_bytes(payload[30:34])
            counts.append(payload[34:split])
            flags.append(payload[split:])
    return counts, flags
