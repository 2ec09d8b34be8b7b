"""A source's way out: batches of frames to the worker of each polarization."""

import logging

import zmq

from grbstation import downlinks
from grbstation.counters import Counters
from grbstation.downlinks.framing import ANY_WORKER, Batch
from grbstation.station.wire.job import Job
from grbstation.station.wire.messages import FULL_MESSAGE_BYTES, MAX_MESSAGE_UNITS, Frames, endpoint, open_socket

log = logging.getLogger(__name__)

# Larger messages mean fewer wake-ups; 50 ms is nothing to a product's latency.
_MESSAGE_S = 0.05
_FILE_MESSAGE_S = 0.2  # when nothing comes in real time
_LIVE_QUEUE_MESSAGES = 200  # 10 s and 20 MB: enough to ride out a worker's restart
_REPLAY_QUEUE_MESSAGES = 4


class Dispatcher:
    """A replay waits for a slow worker. A live source cannot, so it drops and counts."""

    def __init__(self, job: Job, is_from_files: bool = False) -> None:
        self._message_s = _FILE_MESSAGE_S if is_from_files else _MESSAGE_S
        self.losses = Counters("queue_full_frames")
        self._live = job.live
        self._sockets: dict[str, zmq.Socket] = {}
        workers = downlinks.load(job.settings.downlink).workers
        for worker in workers:
            queue_messages = _LIVE_QUEUE_MESSAGES if job.live else _REPLAY_QUEUE_MESSAGES
            self._sockets[worker] = open_socket(zmq.PUSH, queue_messages)
            self._sockets[worker].connect(endpoint(job.sockets, worker))
        self._any_worker = workers[job.number % len(workers)]
        self._waiting: dict[tuple[str, str], list[bytes]] = {}
        self._sent_s = 0.0

    def send(self, batch: Batch | None, now_s: float) -> None:
        if batch:
            for worker, units in batch.by_worker.items():
                worker = self._any_worker if worker == ANY_WORKER else worker
                self._waiting.setdefault((worker, batch.unit), []).extend(units)
        if now_s - self._sent_s >= self._message_s or any(
            len(units) >= MAX_MESSAGE_UNITS or sum(map(len, units)) >= FULL_MESSAGE_BYTES // 2
            for units in self._waiting.values()
        ):
            self.flush(now_s)

    def flush(self, now_s: float) -> None:
        self._sent_s = now_s
        # Only workers that this source has fed get its time: another recording may be anywhere in its own.
        for (worker, unit), units in self._waiting.items():
            frames = Frames(unit, now_s, units)
            for part in frames.parts() or ([] if self._live else [frames]):
                self._send(worker, part)
            units.clear()

    def end(self, now_s: float) -> None:
        """The sockets stay open: ZeroMQ drops what a busy worker has not read from a peer that has gone."""
        self.flush(now_s)
        for worker in () if self._live else self._sockets:
            self._send(worker, Frames("cadu", 0.0, end=True))

    def _send(self, worker: str, frames: Frames) -> None:
        try:
            self._sockets[worker].send_multipart(frames.encode(), zmq.NOBLOCK if self._live else 0)
        except zmq.Again:
            self.losses["queue_full_frames"] += len(frames.units)
            log.warning("The %s worker is not keeping up, so frames are dropped", worker)
