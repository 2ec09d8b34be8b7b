"""Recording a worker's frames in rotating files, and sending CADUs on by UDP."""

import logging
import re
import socket
import time
from contextlib import suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path

from grbstation import downlinks
from grbstation.config.fields import HostPort
from grbstation.config.settings import RecordSettings
from grbstation.counters import Counters
from grbstation.station.wire.messages import Frames

log = logging.getLogger(__name__)

_RETRY_S = 5.0


class Recorder:
    """Files are named `rhcp_20261221T133000.000Z.cadu`, and hidden until they are closed."""

    def __init__(self, settings: RecordSettings, worker: str) -> None:
        self.counts = Counters("recorded_frames")
        self.losses = Counters("unrecorded_frames")
        self._settings = settings
        self._worker = worker
        self._units = {own.unit.extension: own.unit for each in downlinks.broadcasts() for own in each.framings}
        self._ours = re.compile(rf"{worker}_\d{{8}}T\d{{6}}\.\d{{3}}Z\.({'|'.join(self._units)})")
        self._file: FileIO | None = None
        self._extension = ""
        self._opened_at = self._failed_at = float("-inf")
        with suppress(OSError):
            self._publish_parts()

    def send(self, frames: Frames) -> None:
        """Call it with no frames too, so that a file is closed on time."""
        now, extension = time.monotonic(), downlinks.find_unit(frames.unit).extension
        try:
            if self._file and (self._is_due(self._file, now) or (frames.units and extension != self._extension)):
                self.close()
            if not frames.units:
                return
            if now - self._failed_at < _RETRY_S:
                self.losses["unrecorded_frames"] += len(frames.units)
                return
            file, data = self._file or self._open(extension, now), memoryview(b"".join(frames.units))
            while data:
                data = data[file.write(data) :]
            self.counts["recorded_frames"] += len(frames.units)
        except OSError as error:
            log.warning("Cannot record frames in %s: %s", self._settings.folder, error.strerror)
            self.losses["unrecorded_frames"] += len(frames.units)
            self._failed_at = now
            self.close()

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
        with suppress(OSError):  # it is tried again at the next rotation
            self._publish_parts()

    def _is_due(self, file: FileIO, now: float) -> bool:
        return now - self._opened_at >= self._settings.rotate or file.tell() >= self._settings.max_size // 4

    def _open(self, extension: str, now: float) -> FileIO:
        stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3]
        self._settings.folder.mkdir(parents=True, exist_ok=True)
        self._file = FileIO(self._settings.folder / f".{self._worker}_{stamp}Z.{extension}.part", "a")
        self._extension, self._opened_at = extension, now
        return self._file

    def _publish_parts(self) -> None:
        """Publish what was being written, by this run or a killed one, cut to whole frames; then make room."""
        for part in self._settings.folder.glob(f".{self._worker}_*.part"):
            if match := self._ours.fullmatch(part.stem[1:]):
                size = part.stat().st_size
                with part.open("r+b") as file:
                    size = file.truncate(size - size % (self._units[match[1]].fixed_bytes or 1))
                part.replace(part.with_name(match[0])) if size else part.unlink()
        room = self._settings.max_size * 3 // 4  # the rest is for the file to come
        for number, path in enumerate(sorted(self._files(), reverse=True)):
            room -= path.stat().st_size
            if room < 0 and number:
                path.unlink()

    def _files(self) -> list[Path]:
        return [path for path in self._settings.folder.iterdir() if self._ours.fullmatch(path.name)]


class Forwarder:
    """One CADU a datagram, as a Quorum GRB-200 sends them and CSPP Geo GRB takes them."""

    def __init__(self, address: HostPort) -> None:
        self.counts = Counters("forwarded_frames")
        self.losses = Counters("unforwarded_frames")
        self._address = address
        self._socket: socket.socket | None = None
        self._target: tuple = ()
        self._failed_at = float("-inf")

    def send(self, frames: Frames) -> None:
        sent = 0
        if frames.unit == "cadu" and frames.units and time.monotonic() - self._failed_at > _RETRY_S:
            try:
                sender = self._socket or self._open()
                for cadu in frames.units:
                    sender.sendto(cadu, self._target)
                    sent += 1
                    if sent % 32 == 0:  # a burst would overrun a default receive buffer
                        time.sleep(0.002)
            except OSError as error:
                log.warning("Cannot forward CADUs to %s: %s", self._address, error.strerror or error)
                self._failed_at = time.monotonic()
        self.counts["forwarded_frames"] += sent
        self.losses["unforwarded_frames"] += len(frames.units) - sent

    def _open(self) -> socket.socket:
        family, kind, _, _, self._target = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)[0]
        self._socket = socket.socket(family, kind)
        self._socket.settimeout(0.1)
        return self._socket

    def close(self) -> None:
        if self._socket:
            self._socket.close()
