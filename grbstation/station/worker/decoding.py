"""A worker's decoder, and its hand-over of finished products to the writer."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import zmq

from grbstation import downlinks
from grbstation.archive.announcements import report_announcement
from grbstation.archive.database import STATE_FOLDER
from grbstation.ccsds.packets import PacketExtractor
from grbstation.counters import Counters, summed
from grbstation.errors import StationError
from grbstation.layers import DecoderStopped
from grbstation.product import Product, Report
from grbstation.spool.store import Spool
from grbstation.station.wire.control import Control
from grbstation.station.wire.job import Job
from grbstation.station.wire.messages import WRITER, Frames, endpoint, finished_product, open_socket
from grbstation.station.worker.sampling import SAMPLES_FOLDER, Sampler

log = logging.getLogger(__name__)

_MAX_REPLAY_BACKLOG = 200  # products in the spool, past which a replay waits for the writer


class Decoding:
    def __init__(self, job: Job, spool: Path, control: Control) -> None:
        self._job = job
        self._control = control
        self._counts = Counters("products")
        self._losses = Counters("decoder_faults", "unspooled_products")
        self._spool = Spool(spool, job.name)
        self._extractor = PacketExtractor()
        downlink = downlinks.load(job.settings.downlink).with_options(job.options)
        self._decoder = downlink.decoder(self._spool, job.settings.products)
        output = job.settings.output
        self._sampler = Sampler(output.folder / STATE_FOLDER / SAMPLES_FOLDER) if output else None
        self._writer = open_socket(zmq.PUSH, 100)
        self._writer.connect(endpoint(job.sockets, WRITER))

    @property
    def counts(self) -> dict[str, int]:
        # The decoder counts what it was fed, so its word on packets stands.
        return self._counts | self._extractor.counts | self._decoder.counts

    @property
    def losses(self) -> dict[str, int]:
        return summed(self._losses, self._extractor.losses, self._decoder.losses)

    @property
    def held_payloads(self) -> int:
        return self._decoder.depths().get("payloads", 0) or int(self._extractor.is_within_a_packet)

    def depths(self) -> dict[str, int]:
        return self._decoder.depths()

    def send(self, frames: Frames) -> None:
        units = self._extractor.feed(frames.units) if frames.unit == "cadu" else frames.units
        if self._sampler and frames.unit in ("cadu", "packet"):
            self._sampler.feed(units)
        self._hand_over(lambda: self._decoder.feed(units, frames.time_s))

    def close(self) -> None:
        self._extractor.flush()
        self._hand_over(self._decoder.flush)
        self._writer.close()

    def _hand_over(self, decode: Callable[[], list[Product | Report]]) -> None:
        try:
            results = decode()
        except DecoderStopped:
            raise
        except Exception:  # whatever comes off the air, the other products must go on
            self._losses["decoder_faults"] += 1
            log.exception("The decoder failed on some data")
            return
        for result in results:
            if isinstance(result, Product):
                self._commit(result)
            elif self._job.live:
                self._control.announce(report_announcement(result))

    def _commit(self, product: Product) -> None:
        try:
            key = self._spool.commit(product)
        except OSError as error:
            if not self._job.live:
                raise StationError(f"cannot write to {self._spool.folder}: {error.strerror}") from None
            self._losses["unspooled_products"] += 1
            log.error("Lost %s, as the spool cannot be written: %s", product.name, error.strerror)
            return
        self._counts["products"] += 1
        with suppress(zmq.Again):  # the writer also looks by itself
            self._writer.send_multipart(finished_product(key), zmq.NOBLOCK)
        while not self._job.live and len(self._spool.finished()) > _MAX_REPLAY_BACKLOG:
            time.sleep(0.05)
