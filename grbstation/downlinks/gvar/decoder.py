"""GVAR records to products."""

from collections import deque
from collections.abc import Iterator, Sequence

from grbstation.counters import Counters
from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.auxiliary.record_files import Batch, RecordBatcher, record_products, spacecraft_of
from grbstation.downlinks.gvar.auxiliary.text import TextAssembler
from grbstation.downlinks.gvar.blocks import kinds
from grbstation.downlinks.gvar.blocks.header import BLOCK_11, IDLE, Header
from grbstation.downlinks.gvar.blocks.journal import Journal
from grbstation.downlinks.gvar.blocks.records import Block, parse
from grbstation.downlinks.gvar.imager import scans as imager_scans
from grbstation.downlinks.gvar.imager.files import RASTER_SUFFIX, imager_products
from grbstation.downlinks.gvar.imager.scans import place_in_scan, without_header
from grbstation.downlinks.gvar.scans.frames import Frame, FrameTracker
from grbstation.downlinks.gvar.sounder import scans as sounder_scans
from grbstation.downlinks.gvar.sounder.files import sounder_products
from grbstation.product import Product, Report, Selection
from grbstation.spool.store import Spool

# A large frame is made into files a little at a time, so that a live stream does not wait for all of it.
_PIXELS_A_BLOCK = 150_000
_PIXELS_AT_ONCE = 8_000_000
_MOST_WAITING_JOBS = 32
_SCAN_WAIT_S = 60
_MOST_HEADERLESS = 10


class GvarDecoder:
    """A layers.Decoder. With `class_layout`, each Imager channel also gets a file that Satpy reads."""

    def __init__(self, spool: Spool, selection: Selection, class_layout: bool = True) -> None:
        self.counts = Counters("blocks", "imager_frames", "sounder_frames")
        self.losses = Counters(
            "block_crc_errors",  # these blocks are kept, and flagged
            "header_errors",
            "lines",  # of Imager files
            "missing_blocks",
            "unplaced_blocks",
            "repeated_blocks",
            "unknown_blocks",
            "unspooled_blocks",
            "unspooled_products",
        )
        self._spool, self._selection, self._class_layout = spool, selection, class_layout
        for unfinished in spool.work.glob(f"*{RASTER_SUFFIX}"):
            unfinished.unlink()
        self._imager_scans = imager_scans.ScanAssembler(self.losses)
        self._sounder_scans = sounder_scans.ScanAssembler(self.losses)
        self._imager = FrameTracker(imager_scans.INSTRUMENT, spool, self.losses)
        self._sounder = FrameTracker(sounder_scans.INSTRUMENT, spool, self.losses)
        self._records = RecordBatcher(spool, self.losses)
        self._texts = TextAssembler()
        self._factory: dict[int, bytes] = {}  # the Imager's coefficients, by spacecraft
        self._last_header: Header | None = None
        self._headerless: list[bytes] = []
        self._jobs: deque[Iterator[Product | int]] = deque()
        self._credit = 0  # pixels
        self._now_s = 0.0

    def feed(self, units: Sequence[bytes], now_s: float) -> list[Product | Report]:
        self._now_s = now_s
        for record in units:
            self._take_record(record)
        if now_s > self._imager_scans.last_block_s + _SCAN_WAIT_S:
            self._add_imager_scans(self._imager_scans.flush())
        if now_s > self._sounder_scans.last_block_s + _SCAN_WAIT_S:
            self._add_sounder_scans(self._sounder_scans.flush())
        self._queue(self._imager.expire(now_s), self._sounder.expire(now_s), self._records.expire(now_s))
        self._queue(texts=self._texts.expire(now_s))
        self._credit += _PIXELS_A_BLOCK * (len(units) + 1)
        return self._work(finish=False)

    def flush(self) -> list[Product | Report]:
        self._place_headerless(None)
        self._last_header = None
        self._add_imager_scans(self._imager_scans.flush())
        self._add_sounder_scans(self._sounder_scans.flush())
        self._queue(self._imager.flush(), self._sounder.flush(), self._records.flush(), self._texts.flush())
        return self._work(finish=True)

    def depths(self) -> dict[str, int]:
        held = (self._imager, self._sounder, self._records, self._texts)
        return {"open_products": sum(len(each.open) for each in held), "closing_products": len(self._jobs)}

    def _take_record(self, record: bytes) -> None:
        self.counts["blocks"] += 1
        block = parse(record)
        if block is None:
            self.losses["header_errors"] += 1
            self._headerless = [*self._headerless[-_MOST_HEADERLESS:], record]
        elif block.header.block_id != IDLE:  # idle blocks are outside the sequence
            if block.header == self._last_header and block.header.time:
                self.losses["repeated_blocks"] += 1
                return
            self._place_headerless(block.header)
            self._last_header = block.header
            self.losses["block_crc_errors"] += not block.good
            self._take_block(block)

    def _place_headerless(self, following: Header | None) -> None:
        """Blocks 0 to 10 come in an unbroken run, so the counter can show which ones had lost their headers."""
        records, self._headerless, last = self._headerless, [], self._last_header
        if last is None or following is None:
            return
        between = (following.count - last.count - 1) % 65_536
        if between < 32_768:  # further is a repeat, or another ground system's counter
            self.losses["missing_blocks"] += max(between - len(records), 0)
        if between != len(records):
            return
        before, after = place_in_scan(last), place_in_scan(following)
        for step, record in enumerate(records, 1):
            if before is not None and before + step <= 10:
                self._take_block(without_header(record, last, before + step))
            elif after is not None and after + step > between:
                self._take_block(without_header(record, following, after + step - between - 1))

    def _take_block(self, block: Block) -> None:
        if place_in_scan(block.header) is not None:
            if self._selection.wants("IMAGER"):
                self._add_imager_scans(self._imager_scans.feed(block, self._now_s))
        elif block.header.block_id != BLOCK_11:
            self.losses["unknown_blocks"] += 1
        elif kind := kinds.identify(block.header, block.data, block.good):
            self._take_block_11(kind, block)
        else:
            self.losses["unknown_blocks"] += block.header.valid

    def _take_block_11(self, kind: kinds.Kind, block: Block) -> None:
        if kind is kinds.FACTORY_COEFFICIENTS and block.good:
            self._factory[spacecraft_of(block)] = block.data
        if kind in (kinds.SOUNDER_DOCUMENTATION, kinds.SOUNDER_SCAN) and self._selection.wants("SOUNDER"):
            self._add_sounder_scans(self._sounder_scans.feed(block, self._now_s))
        if not self._selection.wants(naming.product_of(kind).partition("-")[0]):
            return
        if kind in kinds.TEXTS:
            self._queue(texts=self._texts.add(kind, block, self._now_s))
        elif kind in kinds.RECORDS:
            self._queue(batches=self._records.add(kind, block, self._now_s))

    def _add_imager_scans(self, scans: list[tuple[list[Block], int]]) -> None:
        for blocks, number in scans:
            self._queue(imager=self._imager.add(blocks, number, self._now_s))

    def _add_sounder_scans(self, scans: list[tuple[list[Block], int]]) -> None:
        for blocks, number in scans:
            self._queue(sounder=self._sounder.add(blocks, number, self._now_s))

    def _queue(
        self,
        imager: Sequence[Frame] = (),
        sounder: Sequence[Frame] = (),
        batches: Sequence[Batch] = (),
        texts: Sequence[Product] = (),
    ) -> None:
        self.counts["imager_frames"] += len(imager)
        self.counts["sounder_frames"] += len(sounder)
        options = self._spool, self._selection, self._class_layout, self._factory, self.losses
        self._jobs += [self._job(imager_products(frame, *options), frame.journal) for frame in imager]
        self._jobs += [self._job(sounder_products(frame, self.losses), frame.journal) for frame in sounder]
        self._jobs += [self._job(record_products(batch), batch.journal) for batch in batches]
        self._jobs += [iter([text]) for text in texts]

    def _job(self, steps: Iterator[Product | int], journal: Journal) -> Iterator[Product | int]:
        """Each product is held back until the next, so that the last can take the journal with it when it is safe."""
        held = None
        try:
            for step in steps:
                if isinstance(step, int):
                    yield step
                    continue
                if held:
                    yield held
                held = step
        except OSError:
            self.losses["unspooled_products"] += 1
        journal.close()
        if held:
            self._spool.after_commit(held, journal.discard)
            yield held
        else:
            journal.discard()

    def _work(self, finish: bool) -> list[Product | Report]:
        self._spool.abandon_uncommitted()
        products: list[Product | Report] = []
        while self._jobs and (finish or self._credit > 0 or len(self._jobs) > _MOST_WAITING_JOBS):
            step = next(self._jobs[0], None)
            if step is None:
                self._jobs.popleft()
            elif isinstance(step, int):
                self._credit -= step
            else:
                products.append(step)
        self._credit = min(self._credit, _PIXELS_AT_ONCE) if self._jobs else _PIXELS_AT_ONCE
        return products
