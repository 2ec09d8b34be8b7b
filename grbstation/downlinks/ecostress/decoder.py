"""Packets to the three files of one orbit. Pixels go to disk as they come, and are sorted there at the end."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from grbstation.counters import Counters
from grbstation.downlinks.ecostress.files import l0a, l0b, naming
from grbstation.downlinks.ecostress.files.granule import SIMULATED, Granule, as_products
from grbstation.downlinks.ecostress.files.shelf import Shelf
from grbstation.downlinks.ecostress.packets import layouts
from grbstation.downlinks.ecostress.packets.ledger import Ledger
from grbstation.downlinks.ecostress.packets.memory import keep_freed_memory
from grbstation.layers import DecoderStopped
from grbstation.product import Product, Report
from grbstation.spool.store import Spool

# HDF5 cannot close a file that it cannot write, and says so with tracebacks. The process ends with them open.
_abandoned: list[object] = []


class EcostressDecoder:
    def __init__(self, spool: Spool, orbit: int, is_detector_first: bool = False) -> None:
        keep_freed_memory()
        self._ledger = Ledger()
        self.counts = Counters("science_packets", "housekeeping_packets")
        self.losses = self._ledger.losses
        self._spool = spool
        self._orbit = orbit
        self._is_detector_first = is_detector_first
        self._is_simulated = False
        with self._writing():
            shutil.rmtree(spool.work, ignore_errors=True)  # a killed replay's: its inputs are still there
            spool.work.mkdir(parents=True, exist_ok=True)
            self._headers, self._housekeeping = Shelf(spool.work), Shelf(spool.work)
            self._flex, self._l0b = self._granule(naming.FLEX), self._granule(naming.L0B)
            self._packets, self._pixels = l0a.flex_rows(self._flex.file), l0b.pixel_rows(self._l0b.file)

    def feed(self, units: Sequence[bytes], now_s: float) -> list[Product | Report]:
        with self._writing():
            science = []
            for packet in filter(self._ledger.admit, units):
                if layouts.is_flex(packet):
                    science.append(packet)
                    self._headers.add(packet[: layouts.FLEX_HEADER_BYTES])
                    self._is_simulated |= packet.startswith(layouts.SIMULATED, layouts.FLEX.offsets["Compression"])
                else:
                    self._housekeeping.add(packet)
            if science:
                self._packets.extend(science)
                self._pixels.extend([l0b.pixels_of(packet, self._is_detector_first) for packet in science])
        self.counts.update(science_packets=len(self._headers), housekeeping_packets=len(self._housekeeping))
        return []

    def flush(self) -> list[Product | Report]:
        self._ledger.close()
        with self._writing():
            granules = self._finish()
            self._headers.close()
            self._housekeeping.close()
            for unused in {self._flex, self._l0b} - set(granules):
                unused.file.close()
                unused.path.unlink()
            return [*as_products(granules)]

    def depths(self) -> dict[str, int]:
        return {}

    def _finish(self) -> list[Granule]:
        """An L0A file with no packets has no times to be named by, and is left out."""
        granules, span_s = [], None
        count, missing = len(self._headers), self.losses["missing_packets"]
        times_s = np.array(self._ledger.housekeeping_s)
        by_time, order = np.argsort(times_s, kind="stable"), self._ledger.science_order()
        blocks = self._housekeeping.blocks(by_time)
        statuses = ([each for each in block if layouts.kind_of(each) == layouts.STATUS_KIND] for block in blocks)
        l0b.write_housekeeping(self._l0b.file, filter(None, statuses), self._ledger.kinds[layouts.STATUS_KIND])
        l0b.write_flex(self._l0b.file, self._headers.blocks(order), count)
        if len(times_s):
            span_s = times_s.min(), times_s.max()
            granules.append(housekeeping := self._granule(naming.HK))
            l0a.write_housekeeping(housekeeping.file, self._housekeeping, times_s, by_time)
            housekeeping.close(span_s)
        if count:
            span_s = self._ledger.science_span_s()
            self._packets.sort(order)
            self._pixels.sort(order)
            l0a.write_flex_times(self._flex.file, self._l0b.file["flex/time_fsw"][()])
            self._flex.close(span_s, count, missing)
            granules.append(self._flex)
        if span_s:
            if self._is_simulated:
                self._l0b.file.attrs[SIMULATED] = np.int8(1)
            self._l0b.close(span_s, count, missing)
            granules.append(self._l0b)
        return granules

    def _granule(self, product: str) -> Granule:
        return Granule(self._spool.new_path(".part"), product, self._orbit)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:  # h5py raises either
            _abandoned.append((self, error))
            shutil.rmtree(self._spool.work, ignore_errors=True)
            cause = os.strerror(number) if (number := getattr(error, "errno", None)) else error
            raise DecoderStopped(f"cannot write to {self._spool.folder}: {cause}") from None
