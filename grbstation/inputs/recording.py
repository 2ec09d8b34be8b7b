"""Opening a recording of any kind, from a file or a pipe, and reading it in blocks."""

import mmap
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grbstation import downlinks
from grbstation.downlinks.face import Downlink
from grbstation.errors import StationError
from grbstation.formats.samples import RARE_FORMATS, READ_FORMATS_BY_NAME, USUAL_FORMATS, guess_format
from grbstation.inputs import recorders
from grbstation.inputs.framing import DETECTION_BYTES, detect_file_framing, detect_framing
from grbstation.inputs.gnuradio import is_file_meta, read_file_meta
from grbstation.inputs.layout import Layout, layout_from_name
from grbstation.inputs.sigmf import find_sigmf, read_sigmf
from grbstation.inputs.streams import COMPRESSED_SUFFIXES, FileStream, Stream, Unpacked, compression_of
from grbstation.inputs.wav import is_wav, read_wav_header
from grbstation.text import either

STANDARD_INPUT = "-"
_CONTAINERS = ("auto", "wav", "rf64", "sigmf", "sdriq", "ziq")  # recognized anyway
_GNU_RADIO_HEADERS = ".hdr"
_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass
class Recording:
    """Frames if `framing` is set; otherwise IQ samples, and the layout has their format."""

    name: str
    layout: Layout
    framing: str | None
    _file: Stream
    _unpacked: Iterator[bytes] | None = None  # the frames, if the file is a downlink's own that holds them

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

    def start(self, size_bytes: int) -> bytes:
        """Of a raw file, without using it up."""
        return self._file.peek(0, size_bytes)

    def is_stored_in(self, path: Path) -> bool:
        return path.is_file() and os.path.samestat(path.stat(), self._file.status)

    def samples(self, block: bytes | memoryview) -> list[np.ndarray]:
        assert self.layout.sample_format, "only IQ recordings have samples"
        return self.layout.sample_format.decode(block, self.layout.channels)

    @property
    def size_bytes(self) -> int | None:
        """None for a pipe or a compressed stream."""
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
        if self._unpacked:
            try:
                yield from (memoryview(piece) for piece in self._unpacked)
            except StationError as error:
                self.layout.note(f"The rest was left out: {error}")
            return
        step = self.step_bytes
        # It starts on a page: on some AMD processors the kernel copies five times slower to 16 bytes past one.
        buffer = memoryview(mmap.mmap(-1, steps * step, mmap.MAP_PRIVATE))
        filled = 0
        self._file.let_go()
        for at, size in self.layout.walk(self._file.peek) if self.layout.walk else self.layout.spans:
            end = 1 << 62 if size is None else at + size
            while at < end and (count := self._file.read_into(buffer[filled : filled + end - at], at)) != 0:
                at, filled = at + (count or 0), filled + (count or 0)
                if count is None or filled == len(buffer):
                    whole = filled - filled % step
                    yield buffer[:whole]
                    buffer[: filled - whole], filled = buffer[whole:filled], filled - whole
        yield buffer[: filled - filled % step]
        if filled % step:
            self.layout.note(f"It is cut mid-sample: the last {filled % step} byte(s) were left out.")
        if self._file.trouble:
            self.layout.note(self._file.trouble)


def format_names() -> str:
    framings = (framing.name for each in downlinks.every() for framing in each.framings)
    return either([*USUAL_FORMATS, *(each.name for each in RARE_FORMATS), "wav", "sigmf", *framings])


def _framing_named(name: str) -> str | None:
    names = (framing.name for each in downlinks.every() for framing in each.framings)
    return next((each for each in names if each.removesuffix("s") == name.removesuffix("s")), None)


def check_format_name(name: str | None) -> str:
    name = (name or "auto").strip().lower().removeprefix(".")
    if name not in (*READ_FORMATS_BY_NAME, *_CONTAINERS) and not _framing_named(name):
        raise StationError(f"unknown format {name!r}: choose {format_names()}")
    return name


def format_for(downlink: Downlink | None, format_name: str | None) -> str | None:
    """A downlink with no signal has no samples, so its files need not be recognized, and may start with anything."""
    if downlink and not downlink.signal and downlink.framings and check_format_name(format_name) == "auto":
        return downlink.framings[0].name
    return format_name


def is_pipe(name: str) -> bool:
    path = Path(name)
    return name == STANDARD_INPUT or (path.exists() and not path.is_file() and not path.is_dir())


def open_recording(
    name: str, sample_rate_hz: float | None = None, format_name: str | None = None, channels: int | None = None
) -> Recording:
    """What the user gives wins over a header, and a header over the name. Frames are known by content alone."""
    format_name = check_format_name(format_name)
    label = "standard input" if name == STANDARD_INPUT else name
    file: Stream | None = None
    try:
        path, layout = None if name == STANDARD_INPUT else Path(name), None
        if path and (metadata := find_sigmf(path)):
            path, layout = read_sigmf(metadata)
        elif path:
            path, layout = _with_detached_headers(path)
        file = FileStream(path)
        if path and path.is_file() and file.peek(0, len(_HDF5)) == _HDF5:
            for downlink in downlinks.every():
                if unpacked := downlink.unpack_file(path):
                    return Recording(label, Layout("raw"), downlink.framings[0].name, file, unpacked)
        plain_name = Path(label).name.lower()
        if compression := compression_of(file.peek(0, 16)):
            file = Unpacked(file, compression)
            plain_name = Path(plain_name).stem if plain_name.endswith(COMPRESSED_SUFFIXES) else plain_name
        if not layout:
            file, layout = _read_container(file, plain_name)
        named = layout_from_name(plain_name)
        if path:
            recorders.add_portapack_notes(named, path)
        recording = _recognize(label, file, layout, named, format_name, Path(plain_name).suffix[1:])
        _apply_rate(recording.layout, sample_rate_hz)
        if channels and not recording.framing:
            recording.layout.channels, recording.layout.channels_are_known = channels, True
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


def _with_detached_headers(path: Path) -> tuple[Path, Layout | None]:
    """GNU Radio can keep its headers in NAME.hdr. Either file may be named."""
    data = path.with_suffix("") if path.suffix == _GNU_RADIO_HEADERS else path
    if (headers := Path(f"{data}{_GNU_RADIO_HEADERS}")).is_file():
        with closing(FileStream(headers)) as file:
            if is_file_meta(file.peek(0, DETECTION_BYTES)):
                return data, read_file_meta(file.peek, detached=True)
    return path, None


def _read_container(file: Stream, name: str) -> tuple[Stream, Layout | None]:
    """The stream that has the samples, and what its header says; None if there is no header."""
    head = file.peek(0, DETECTION_BYTES)
    if file.trouble and not head:
        raise StationError(file.trouble)
    if is_wav(head):
        return file, read_wav_header(file.peek, file.size)
    if is_file_meta(head):
        return file, read_file_meta(file.peek)
    if ziq := recorders.read_ziq(head):
        layout, start = ziq
        return file if start is None else Unpacked(file, "zstd", start), layout
    recorders.refuse_unread(head)
    return file, recorders.read_sdriq(head, name) or recorders.read_rtl_tcp(head)


def _recognize(
    label: str, file: Stream, layout: Layout | None, named: Layout, format_name: str, extension: str
) -> Recording:
    if layout and not layout.sample_format and format_name not in READ_FORMATS_BY_NAME:
        layout.sample_format = guess_format(file.peek(layout.spans[0][0], DETECTION_BYTES))
        if not layout.sample_format:
            raise StationError("its header was never filled in, and its bytes give no sample format: add --format")
        layout.note(f"Its header gives no sample format; the bytes look like {layout.sample_format.name}.")
    if layout is None:
        head = file.peek(0, DETECTION_BYTES)
        # A receiver may have recorded noise until it locked, so the middle of a file is looked at too.
        middle = file.peek(file.size // 16 * 8, DETECTION_BYTES) if file.size and file.size > len(head) else b""
        asked = None if format_name in (*READ_FORMATS_BY_NAME, *_CONTAINERS) else _framing_named(format_name)
        if framing := asked or detect_framing(head) or detect_framing(middle):
            return Recording(label, Layout("raw"), framing, file)
        recorders.refuse_text(head)
        layout = named
        if not layout.sample_format and format_name not in READ_FORMATS_BY_NAME:
            if framing := detect_file_framing(file.peek(0, 2 * DETECTION_BYTES)):
                return Recording(label, Layout("raw"), framing, file)
            layout.sample_format = guess_format(head + middle)
            if not layout.sample_format:
                # The last part of a split recording may be less than a frame, and a pipe's frames may come later.
                if head and (framing := _framing_named(extension)):
                    return Recording(label, Layout("raw"), framing, file)
                raise StationError(_why_unknown(head, whole=len(head) < DETECTION_BYTES))
            layout.note(f"The name gives no sample format; the bytes look like {layout.sample_format.name}.")
    layout.sample_format = READ_FORMATS_BY_NAME.get(format_name, layout.sample_format)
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
