"""A bare transmitter for hand-made payloads, and the receiving chain from packets to files."""

import contextlib
import resource
import struct
import zlib
from collections import Counter

import imagecodecs
import netCDF4
import numpy as np

from grbstation.ccsds.cadu import CaduSync, virtual_channel
from grbstation.ccsds.merger import FrameMerger
from grbstation.ccsds.packets import PacketExtractor
from grbstation.downlinks.grb.decoder import GrbDecoder
from grbstation.formats.files import write_product
from grbstation.product import Product, Selection
from grbstation.spool.store import Spool

TIME = 700_000_000  # 2022-03-08 08:26:40, day 67
RAW, J2K, SZIP = 0, 1, 2
MESO, MESO_METADATA = 0xDC, 0xCC  # mode 6, mesoscale 1, band 13
MESO_NAME = "OR_ABI-L1b-RadM1-M6C13_G16_s20220670826400_e20220670826460_c20220670826500.nc"


class Transmitter:
    def __init__(self, first_count=0, packet_data_bytes=1188):
        self.sent = Counter()
        self.first_count, self.size = first_count, packet_data_bytes

    def packets(self, apid, payload, variant=0, created_ms=0):
        packets = []
        for at in range(0, len(payload), self.size):
            data = payload[at : at + self.size]
            flags = (at == 0) | (at + self.size >= len(payload)) << 1
            count = (self.first_count + self.sent[apid]) % 16384
            self.sent[apid] += 1
            header = (0x800 | apid, flags << 14 | count, len(data) + 11, 8100, created_ms, variant << 6 | 2)
            packet = struct.pack(">HHHHIH", *header) + data
            packets.append(packet + zlib.crc32(packet).to_bytes(4))
        return packets

    def generic(self, apid, unit, index=0, time=TIME, compression=RAW):
        unit = unit.encode() if isinstance(unit, str) else unit
        header = struct.pack(">BII8xI", compression, time, 0, index)
        return self.packets(apid, header + (szip(unit) if compression == SZIP else unit))

    def block(self, apid, counts, top=0, left=0, **options):
        return self.packets(apid, block_payload(counts, top, left, **options), variant=3)

    def image(self, apid, counts, block=(253, 452), **options):
        """A list of packets for each block."""
        return [
            self.block(apid, counts[top : top + block[0], left : left + block[1]], top, left, **options)
            for top in range(0, counts.shape[0], block[0])
            for left in range(0, counts.shape[1], block[1])
        ]


def szip(data):
    return struct.pack("<I", len(data)) + imagecodecs.szip_encode(data, 128 | 8 | 32, 8, 8, 8, out=2 * len(data) + 64)


def j2k(samples):
    return imagecodecs.jpeg2k_encode(np.ascontiguousarray(samples), codecformat="j2k", reversible=True)


def flags_of(counts):
    return (counts % 5).astype(np.uint8)


def block_payload(counts, top=0, left=0, time=TIME, compression=RAW, offset=0, height=None, width=None, **parts):
    """`parts` may replace the `image`, its `flags`, or the `split` between them."""
    flags = flags_of(counts)
    if compression == J2K:
        image, flags = j2k((counts.astype(np.int32) + 32768).astype(np.uint16)), j2k(flags)
    else:
        pack = szip if compression == SZIP else bytes
        image, flags = pack(counts.astype("<i2").tobytes()), pack(flags.tobytes())
    image, flags = parts.get("image", image), parts.get("flags", flags)
    size = (height or counts.shape[0], counts.shape[1] if width is None else width, parts.get("split", len(image)))
    return struct.pack(">BIIH3s5I", compression, time, 0, 0, offset.to_bytes(3), left, top, *size) + image + flags


def scene(shape, seed=0, low=0, high=4000):
    return np.random.default_rng(seed).integers(low, high, shape).astype(np.int16)


def attribute(name, value, kind="string"):
    return f'<attribute name="{name}" value="{value}" type="{kind}"/>'


def variable(name, kind, shape="", inside="", values=None):
    values = "" if values is None else f"<values>{values}</values>"
    return f'<variable name="{name}" type="{kind}" shape="{shape}">{inside}{values}</variable>'


def ncml(*parts, **dimensions):
    declared = "".join(
        f'<dimension name="{name}" length="{n}"/>' if n else f'<dimension name="{name}" isUnlimited="true"/>'
        for name, n in dimensions.items()
    )
    namespace = "http://www.unidata.ucar.edu/namespaces/netcdf/ncml-2.2"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<netcdf xmlns="{namespace}">{declared}{"".join(parts)}</netcdf>'


def abi_ncml(name=MESO_NAME, shape=(500, 500), origin=(0.05, -0.02), step=56e-6, fill=4095):
    def axis(name, offset, scale):
        packing = attribute("scale_factor", scale, "float") + attribute("add_offset", offset, "float")
        return variable(name, "short", name, packing)

    return ncml(
        attribute("dataset_name", name),
        attribute("platform_ID", "G16"),
        axis("y", origin[0], -step),
        axis("x", origin[1], step),
        variable("Rad", "short", "y x", attribute("_FillValue", fill, "short")),
        variable("DQF", "byte", "y x", attribute("_FillValue", 255, "byte")),
        y=shape[0],
        x=shape[1],
    )


def joined(groups):
    return [packet for group in groups for packet in group]


def packets_in(cadu_bytes):
    """What the frame layers make of one polarization's CADUs."""
    merger = FrameMerger(wait_s=1.0)
    cadus = [cadu for cadu in CaduSync().feed(cadu_bytes) if virtual_channel(cadu) != 63]
    return PacketExtractor().feed(merger.feed(cadus, 0.0) + merger.flush())


class Station:
    """A decoder, the spool and the writer, in one process."""

    def __init__(self, folder, tables=None, **selection):
        self.output = folder / "output"
        self.spool = Spool(folder / "spool", "test")
        self.decoder = GrbDecoder(self.spool, Selection(**selection), tables)
        self.products, self.reports = [], []
        self.now_s = 0.0

    def feed(self, packets=(), after_s=0.0):
        """The names of the files that this publishes."""
        self.now_s += after_s
        return self._publish(self.decoder.feed(packets, self.now_s))

    def feed_and_decode(self, packets=()):
        """Returns once the decoder's threads have delivered every block."""
        self.feed(packets)
        while self.decoder.depths()["fragments"]:
            self.feed()

    def flush(self):
        return self._publish(self.decoder.flush())

    def receive(self, packets):
        return self.feed(packets) + self.flush()

    @property
    def losses(self):
        return {name: count for name, count in self.decoder.losses.items() if count}

    def spooled(self):
        return sorted(path.name for path in self.spool.folder.rglob("*") if path.is_file())

    def read(self, name):
        return read(self.output / name)

    def _publish(self, results):
        names = []
        for result in results:
            if isinstance(result, Product):
                key = self.spool.commit(result)
                self.products.append(self.spool.load(key))
                names += [path.name for path in write_product(self.products[-1], self.output)]
                self.spool.remove(key)
            else:
                self.reports.append(result)
        return names


def read(path):
    """Through netCDF-C: each variable's packed values, with attributes under 'name:attribute' and ':attribute'."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        content = {f":{name}": file.getncattr(name) for name in file.ncattrs()}
        for name, held in file.variables.items():
            content[name] = held[...]
            content |= {f"{name}:{key}": held.getncattr(key) for key in held.ncattrs()}
    return content


@contextlib.contextmanager
def files_limited_to(size):
    """The kernel refuses writes past this size, as it does on a full disk. Python ignores the signal."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
