"""Deciding which frame each scan belongs to, for either instrument.

Only a documentation block that passes its CRC is believed outright. Other scans join the frame that they continue.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import median

from grbstation.counters import Counters
from grbstation.downlinks.gvar.blocks.header import Header
from grbstation.downlinks.gvar.blocks.journal import Entry, Journal
from grbstation.downlinks.gvar.blocks.records import Block
from grbstation.downlinks.gvar.naming import SPACECRAFT
from grbstation.downlinks.gvar.scans.documentation import FRAME_END, FRAME_START, Documentation, FrameKey, consensus
from grbstation.spool.store import Spool

_PAUSE_S = 60  # for a look at space, the blackbody or a star
_LONGEST_WAIT_S = 2700  # a full disk with room for interruptions
_MOST_SCANS = 4096  # twice the field of view, for scans that come in two halves
_MOST_VOTERS = 31


@dataclass(frozen=True)
class Scan:
    """What is known of a scan, without its pixels. None is unknown."""

    header: Header  # of its first block
    documentation: Documentation | None
    number: int
    priority: int | None
    widths: tuple[int | None, int | None] = (None, None)  # the Imager's, visible and infrared

    @property
    def trusted(self) -> Documentation | None:
        return self.documentation if self.documentation and self.documentation.trusted else None


@dataclass(frozen=True)
class Instrument:
    name: str
    read_scan: Callable[[list[Block], int], Scan]
    longest_scan_s: float
    lines_a_scan: int


@dataclass(eq=False)
class Frame:
    journal: Journal
    scans: list[tuple[Scan, Entry]] = field(default_factory=list)
    key: FrameKey | None = None
    ended: bool = False
    interrupted: bool = False  # another frame's scans have come since its last
    deadline_s: float = 0.0

    @property
    def last(self) -> Scan:
        return self.scans[-1][0]

    def take(self, scan: Scan, entry: Entry) -> None:
        self.scans.append((scan, entry))
        self.interrupted = False
        if scan.trusted:
            self.key, self.ended = self.key or scan.trusted.key, bool(scan.trusted.status & FRAME_END)

    def documentation(self) -> tuple[Documentation | None, str]:
        copies = [scan.documentation for scan, _ in self.scans if scan.documentation]
        trusted = [copy for copy in copies if copy.trusted]
        return consensus(trusted[:1] or copies[:: len(copies) // _MOST_VOTERS + 1])

    def spacecraft(self) -> int:
        """The header's, or else the one that the Imager's and Block 11's first word repeats."""
        documentation = self.documentation()[0]
        numbers = (self.last.header.spacecraft, documentation.integer(1) if documentation else 0)
        return next((number for number in numbers if number in SPACECRAFT), 0)

    def times(self) -> list[float]:
        """When each scan was made, in seconds since 1970. Headers give the later time at which it was sent."""
        sent = [scan.header.time.timestamp() if scan.header.time else None for scan, _ in self.scans]
        made = [
            s.documentation.time.timestamp() if s.documentation and s.documentation.time else None
            for s, _ in self.scans
        ]
        sure = [time if scan.trusted else None for (scan, _), time in zip(self.scans, made, strict=True)]
        known = sure if any(sure) else made
        delays = [late - early for late, early in zip(sent, known, strict=True) if late and early]
        delay = median([each for each in delays if abs(each) < _LONGEST_WAIT_S] or [0])
        otherwise = median([time for time in known if time] or [0])
        return [time or (late - delay if late else otherwise) for time, late in zip(sure, sent, strict=True)]

    def span(self) -> tuple[datetime, datetime]:
        times, documentation = self.times(), self.documentation()[0]
        first, last = (datetime.fromtimestamp(time, UTC) for time in (min(times), max(times)))
        start = documentation.key.start if documentation else None
        return start if start and abs((first - start).total_seconds()) < 86_400 else first, last


class FrameTracker:
    """Holds a frame of each priority open. `add`, `expire` and `flush` return those that have closed."""

    def __init__(self, instrument: Instrument, spool: Spool, losses: Counters) -> None:
        self._instrument, self._spool, self._losses = instrument, spool, losses
        self._ended_key: FrameKey | None = None
        self.open: list[Frame] = []  # the latest last
        for journal in Journal.left_in(spool, instrument.name):
            frame = Frame(journal)
            for entry, number, blocks in journal.recover():
                frame.take(instrument.read_scan(blocks, number), entry)
            if frame.scans:
                frame.deadline_s = self._wait_s(frame)
                self.open.append(frame)
            else:
                journal.discard()

    def add(self, blocks: list[Block], number: int, now_s: float) -> list[Frame]:
        scan = self._instrument.read_scan(blocks, number)
        if scan.trusted and scan.trusted.key == self._ended_key and not scan.trusted.status & FRAME_START:
            self._losses["repeated_blocks"] += len(blocks)
            return []
        frame = next((frame for frame in reversed(self.open) if self._belongs(scan, frame)), None)
        # A priority frame may interrupt one of another priority, which then resumes.
        closed = [] if frame else self._close(lambda old: not scan.priority or old.last.priority == scan.priority)
        frame = frame or Frame(Journal.create(self._spool, self._instrument.name))
        try:
            frame.take(scan, frame.journal.append(blocks, number))
        except OSError:
            self._losses["unspooled_blocks"] += len(blocks)
            if not frame.scans:
                frame.journal.discard()
            return closed
        self.open = [other for other in self.open if other is not frame]
        for other in self.open:
            other.interrupted, other.deadline_s = True, max(other.deadline_s, now_s + self._wait_s(other))
        self.open.append(frame)
        frame.deadline_s = now_s + self._wait_s(frame)
        self._ended_key = frame.key if frame.ended else None
        return closed + self._close(lambda each: each.ended or len(each.scans) >= _MOST_SCANS)

    def expire(self, now_s: float) -> list[Frame]:
        return self._close(lambda frame: frame.ended or now_s > frame.deadline_s)

    def flush(self) -> list[Frame]:
        return self._close(lambda frame: True)

    def _close(self, chosen: Callable[[Frame], bool]) -> list[Frame]:
        closed = [frame for frame in self.open if chosen(frame)]
        self.open = [frame for frame in self.open if frame not in closed]
        return closed

    def _wait_s(self, frame: Frame) -> float:
        """As long as the rest of the frame can take, so that a fade does not split it."""
        if frame.key is None:
            return _LONGEST_WAIT_S
        scans = (frame.key.edges.south - frame.key.edges.north) // self._instrument.lines_a_scan + 1
        left = max(scans - len(frame.scans), 1)
        return min(left * self._instrument.longest_scan_s + 2 * _PAUSE_S, _LONGEST_WAIT_S)

    def _belongs(self, scan: Scan, frame: Frame) -> bool:
        documentation, key = scan.documentation, frame.key
        if frame.ended or (scan.trusted and scan.trusted.status & FRAME_START and scan.number != frame.last.number):
            return False
        if documentation and documentation.key == key:
            return True
        if scan.trusted and key:
            edges, counter, start = scan.trusted.key
            return (
                edges == key.edges and (counter == key.counter or start == key.start) and self._continues(scan, frame)
            )
        # After a long gap, even a damaged block's parity is better evidence than time.
        if key and documentation and documentation.status_checks and abs(scan.number - frame.last.number) > 3:
            return False
        return self._continues(scan, frame)

    def _continues(self, scan: Scan, frame: Frame) -> bool:
        last = frame.last
        pairs = ((scan.priority, last.priority), *zip(scan.widths, last.widths, strict=True))
        if any(new is not None and old is not None and new != old for new, old in pairs):
            return False
        ahead = scan.number - last.number
        elapsed_s = (
            (scan.header.time - last.header.time).total_seconds() if scan.header.time and last.header.time else 0
        )
        if ahead <= 0:
            return ahead == 0 and abs(elapsed_s) < self._instrument.longest_scan_s
        return frame.interrupted or abs(elapsed_s) < ahead * self._instrument.longest_scan_s + _PAUSE_S
