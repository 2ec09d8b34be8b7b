"""Opening a recording of any kind, from a file or a pipe, and reading it in blocks."""

import mmap
import os
import select
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.formats.samples import FORMATS_BY_NAME, USUAL_FORMATS, guess_format
from grbstation.inputs.framing import DETECTION_BYTES, detect_framing
from grbstation.inputs.layout import Layout, layout_from_name
from grbstation.inputs.sigmf import find_sigmf, read_sigmf
from grbstation.inputs.wav import is_wav, read_wav_header
from grbstation.text import either

STANDARD_INPUT = "-"
_CONTAINERS = ("auto", "wav", "rf64", "sigmf")  # recognized anyway
_COMPRESSED = {
    b"\x1f\x8b\x08": "gzip: pipe it in with `gzip -dc FILE | grbstation replay - ...`",
    b"\x28\xb5\x2f\xfd": "zstd: pipe it in with `zstd -dc FILE | grbstation replay - ...`",
    b"\xfd7zXZ\0": "xz: pipe it in with `xz -dc FILE | grbstation replay - ...`",
    b"PK\x03\x04": "zip: unpack it first",
    b"ZIQ_": "SatDump's ZIQ: convert it to cs8 or cs16 with SatDump first",
}
_PIPE_PATIENCE_S = 0.1


class _File:
    """Reads at any offset of a file, and forwards through a pipe, whose start is kept to be looked at twice."""

    def __init__(self, path: Path | None) -> None:
        self._file = path.open("rb", buffering=0) if path else os.fdopen(os.dup(0), "rb", buffering=0)
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self._start = bytearray()
        self.status = status

    def close(self) -> None:
        self._file.close()

    def peek(self, offset: int, size: int) -> bytes:
        if self.size is not None:
            return os.pread(self._file.fileno(), size, offset) if offset < self.size else b""
        while len(self._start) < offset + size and (more := self._file.read(offset + size - len(self._start))):
            self._start += more
        return bytes(self._start[offset : offset + size])

    def read_into(self, buffer: memoryview, offset: int) -> int | None:
        """The number of bytes read: 0 at the end, None if a pipe has nothing yet."""
        if self.size is not None:
            return os.preadv(self._file.fileno(), [buffer], offset) if offset < self.size else 0
        if kept := self._start[offset : offset + len(buffer)]:
            buffer[: len(kept)] = kept
            return len(kept)
        return self._file.readinto(buffer) if select.select([self._file], [], [], _PIPE_PATIENCE_S)[0] else None


@dataclass
class Recording:
    """Frames if `framing` is set; otherwise IQ samples, and the layout has their format."""

    name: str
    layout: Layout
    framing: str | None
    _file: _File

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def sample_rate_hz(self) -> float:
        """0 if it is not known."""
        return self.layout.sample_rate_hz or 0.0

    @property
    def is_bare(self) -> bool:
        """Whether it holds packets without their frames."""
        return bool(self.framing and downlinks.find_framing(self.framing).is_bare)

    def is_stored_in(self, path: Path) -> bool:
        return path.is_file() and os.path.samestat(path.stat(), self._file.status)

    def samples(self, block: bytes | memoryview) -> list[np.ndarray]:
        assert self.layout.sample_format, "only IQ recordings have samples"
        return self.layout.sample_format.decode(block, self.layout.channels)

    @property
    def size_bytes(self) -> int | None:
        """None for a pipe, which can be read only once."""
        end = self._file.size
        if end is None:
            return None
        return sum(max(0, min(end - at, end if size is None else size)) for at, size in self.layout.spans)

    @property
    def step_bytes(self) -> int:
        """One sample of every channel."""
        sample_format = self.layout.sample_format
        return 1 if self.framing or not sample_format else sample_format.sample_bytes * self.layout.channels

    def blocks(self, steps: int) -> Iterator[memoryview]:
        """Blocks of so many samples, or bytes of frames, in a reused buffer. A waiting pipe gives short ones."""
        step = self.step_bytes
        # It starts on a page: on some AMD processors the kernel copies five times slower to 16 bytes past one.
        buffer = memoryview(mmap.mmap(-1, steps * step, mmap.MAP_PRIVATE))
        filled = 0
        for at, size in self.layout.spans:
            end = 1 << 62 if size is None else at + size
            while at < end and (count := self._file.read_into(buffer[filled : filled + end - at], at)) != 0:
                at, filled = at + (count or 0), filled + (count or 0)
                if count is None or filled == len(buffer):
                    whole = filled - filled % step
                    yield buffer[:whole]
                    buffer[: filled - whole], filled = buffer[whole:filled], filled - whole
        yield buffer[: filled - filled % step]
        note = f"It is cut mid-sample: the last {filled % step} byte(s) were left out."
        if filled % step and note not in self.layout.notes:
            self.layout.notes.append(note)


def format_names() -> str:
    framings = (framing.name for each in downlinks.every() for framing in each.framings)
    return either([*USUAL_FORMATS, "wav", "sigmf", *framings])


def _framing_named(name: str) -> str | None:
    names = (framing.name for each in downlinks.every() for framing in each.framings)
    return next((each for each in names if each.removesuffix("s") == name.removesuffix("s")), None)


def check_format_name(name: str | None) -> str:
    name = (name or "auto").strip().lower().removeprefix(".")
    if name not in (*FORMATS_BY_NAME, *_CONTAINERS) and not _framing_named(name):
        raise StationError(f"unknown format {name!r}: choose {format_names()}")
    return name


def is_pipe(name: str) -> bool:
    path = Path(name)
    return name == STANDARD_INPUT or (path.exists() and not path.is_file() and not path.is_dir())


def open_recording(name: str, sample_rate_hz: float | None = None, format_name: str | None = None) -> Recording:
    """What the user gives wins over a header, and a header over the name. Frames are known by content alone."""
    format_name = check_format_name(format_name)
    label = "standard input" if name == STANDARD_INPUT else name
    file = None
    try:
        path, layout = None if name == STANDARD_INPUT else Path(name), None
        if path and (metadata := find_sigmf(path)):
            path, layout = read_sigmf(metadata)
        file = _File(path)
        recording = _recognize(label, file, layout, format_name)
        _apply_rate(recording.layout, sample_rate_hz)
    except (StationError, OSError) as error:
        if file:
            file.close()
        raise StationError(f"{label}: {getattr(error, 'strerror', None) or error}") from None
    return recording


def check_recording(downlink: Downlink, recording: Recording, rate_option: str = "--sample-rate") -> None:
    """Refuse a recording that this downlink cannot play."""
    try:
        if recording.framing:
            if (owner := downlinks.choose(None, recording.framing)) is not downlink:
                description = downlinks.find_framing(recording.framing).description
                raise StationError(f"it holds {description}: set the downlink to {owner.name}")
        elif recording.layout.sample_rate_hz is not None:
            downlinks.check_sample_rate(downlink, recording.sample_rate_hz)
        elif recording.size_bytes == 0:
            raise StationError("no signal found: it is empty")
        else:
            raise StationError(f"neither its name nor a header gives the sample rate: set {rate_option}")
    except StationError as error:
        raise StationError(f"{recording.name}: {error}") from None


def _recognize(label: str, file: _File, layout: Layout | None, format_name: str) -> Recording:
    head = file.peek(0, DETECTION_BYTES)
    named = layout_from_name(Path(label).name)
    if layout is None and is_wav(head):
        layout = read_wav_header(file.peek, file.size)
    if layout is None:
        for magic, advice in _COMPRESSED.items():
            if head.startswith(magic):
                raise StationError(f"it is compressed with {advice}")
        if head.startswith((b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02")):
            raise StationError("this is a netCDF file, not a recording; `grbstation simulate` can transmit it")
        # A receiver may have recorded noise until it locked, so the middle of a file is looked at too.
        middle = file.peek(file.size // 16 * 8, DETECTION_BYTES) if file.size and file.size > len(head) else b""
        asked = None if format_name in (*FORMATS_BY_NAME, *_CONTAINERS) else _framing_named(format_name)
        if framing := asked or detect_framing(head) or detect_framing(middle):
            return Recording(label, Layout("raw"), framing, file)
        layout = named
        if not layout.sample_format and format_name not in FORMATS_BY_NAME:
            layout.sample_format = guess_format(head + middle)
            if not layout.sample_format:
                # The last part of a split recording may be less than a frame, and a pipe's frames may come later.
                if head and (framing := _framing_named(Path(label).suffix[1:].lower())):
                    return Recording(label, Layout("raw"), framing, file)
                raise StationError(_why_unknown(head, whole=len(head) < DETECTION_BYTES))
            layout.notes.append(f"The name gives no sample format; the bytes look like {layout.sample_format.name}.")
    layout.sample_format = FORMATS_BY_NAME.get(format_name, layout.sample_format)
    layout.sample_rate_hz = layout.sample_rate_hz or named.sample_rate_hz
    layout.frequency_hz = layout.frequency_hz or named.frequency_hz
    return Recording(label, layout, None, file)


def _why_unknown(head: bytes, whole: bool) -> str:
    if not head.strip(b"\0") and not whole:
        return "no signal found: it holds only zeros where it was looked at. If a signal comes later, add --format"
    if not head.strip(b"\0"):
        return f"no signal found: {'it holds only zeros' if head else 'it is empty'}"
    framings = [each.description.removeprefix("space ") for own in downlinks.broadcasts() for each in own.framings]
    return (
        f"no signal found: it holds no {either(framings)}, and neither its name nor its bytes "
        "give a sample format. If it is IQ, add --format cs8, cu8, cs16 or cf32"
    )


def _apply_rate(layout: Layout, sample_rate_hz: float | None) -> None:
    if sample_rate_hz is None or layout.sample_format is None:
        return
    if layout.sample_rate_hz not in (None, sample_rate_hz):
        layout.notes.append(
            f"It says {layout.sample_rate_hz:,.0f} samples a second, but {sample_rate_hz:,.0f} was asked for."
        )
    layout.sample_rate_hz = sample_rate_hz
