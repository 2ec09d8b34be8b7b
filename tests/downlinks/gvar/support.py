"""Streams to damage, and a decoder whose products go the whole way to files."""

from datetime import UTC, datetime

import netCDF4
import numpy as np

from grbstation.downlinks.gvar.blocks.header import HEADERS_BYTES
from grbstation.downlinks.gvar.blocks.records import DATA_START, MARKER, duration_s, read_header
from grbstation.downlinks.gvar.decoder import GvarDecoder
from grbstation.downlinks.gvar.simulate.blocks import Spacecraft, to_records
from grbstation.downlinks.gvar.simulate.imager import ImagerFrame
from grbstation.formats.files import write_product
from grbstation.product import Selection
from grbstation.spool.store import Spool

START = datetime(2026, 6, 1, 8, tzinfo=UTC)


def small_frame(craft=None, start=START, **options):
    return ImagerFrame(craft or Spacecraft(), start, **{"scans": 12, "width": 120} | options)


def payloads_of(frame, scans=None):
    return [payload for scan in scans or range(frame.scans) for payload in frame.scan(scan)]


def records_of(frame, count=0):
    return list(to_records(payloads_of(frame), frame.craft, frame.start, count))


def flip(record, word, mask=0xFF):
    """Damage a byte of the information field, counted from 1."""
    damaged = bytearray(record)
    damaged[DATA_START + word - 1] ^= mask
    return bytes(damaged)


def with_bit_errors(records, rate, seed=1):
    """Errors in pairs, as NRZ-S makes them."""
    random = np.random.default_rng(seed)
    for record in records:
        size = HEADERS_BYTES + read_header(record).data_bytes + 2
        wrong = random.random(8 * size) < rate / 2
        errors = np.packbits(wrong ^ np.roll(wrong, 1))
        damaged = np.frombuffer(record, np.uint8).copy()
        damaged[len(MARKER) :][:size] ^= errors
        yield damaged.tobytes()


class Station:
    def __init__(self, folder, selection=None, **options):
        self.output = folder / "output"
        self.spool = Spool(folder / "spool", "gvar")
        self.decoder = GvarDecoder(self.spool, selection or Selection(), **options)
        self.now_s = 0.0
        self.products = []

    def feed(self, records):
        for record in records:
            self.now_s += duration_s(record)
            self._publish(self.decoder.feed([record], self.now_s))
        return self

    def wait(self, seconds):
        self.now_s += seconds
        self._publish(self.decoder.feed([], self.now_s))
        return self

    def finish(self):
        self._publish(self.decoder.flush())
        return self

    def _publish(self, products):
        for product in products:
            key = self.spool.commit(product)
            write_product(self.spool.load(key), self.output)
            self.spool.remove(key)
            self.products.append(product)

    @property
    def losses(self):
        return {name: count for name, count in self.decoder.losses.items() if count}

    def read_all(self, part):
        return [read(path) for path in sorted(self.output.glob(f"GV_*{part}*.nc"))]

    def read(self, part):
        (only,) = self.read_all(part)
        return only


def decode(folder, records, *arguments, **options):
    return Station(folder, *arguments, **options).feed(records).finish()


def read(path):
    """A file's attributes and variables, with fill masked."""
    with netCDF4.Dataset(path) as file:
        return file.__dict__ | {name: variable[:] for name, variable in file.variables.items()}
