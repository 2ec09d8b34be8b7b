"""The part of a downlink's face that is about bytes: its units, and the framings that they come in."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Protocol

ANY_WORKER = ""  # for units that do not say which polarization they came on

Condition = Literal["crc_failing", "fill_only", "receiving"]


@dataclass
class Batch:
    """What a stretch of the stream gave."""

    unit: str
    elapsed_s: float
    good: list[bytes] = field(default_factory=list)  # everything that passed its check, fill included
    by_worker: dict[str, list[bytes]] = field(default_factory=dict)  # what is worth decoding


@dataclass
class Tally:
    """What one channel's units have shown."""

    counts: Counter[str] = field(default_factory=lambda: Counter(idle_frames=0))
    losses: Counter[str] = field(default_factory=Counter)
    polarizations: set[str] = field(default_factory=set)
    spacecraft_id: int | None = None


class Unit(ABC):
    """What a source hands to a worker."""

    name: str  # in messages between processes, so it never changes
    noun: str
    extension: str  # of a recording
    fixed_bytes: int | None = None

    def size_bytes(self, data: bytes, at: int) -> int:
        """Of the unit that starts there."""
        assert self.fixed_bytes, "a unit of no fixed size must read its own"
        return self.fixed_bytes

    @abstractmethod
    def time_on_air_s(self, units: list[bytes]) -> float: ...

    def route(self, units: list[bytes], batch: Batch, tally: Tally) -> Condition:
        """Put each unit that is worth decoding with its worker, and say what they show of the link."""
        batch.by_worker.setdefault(ANY_WORKER, []).extend(units)
        return "receiving"


class Deframer(Protocol):
    """Bytes in, checked units out."""

    @property
    def counts(self) -> dict[str, int]: ...

    @property
    def losses(self) -> dict[str, int]: ...

    def feed(self, data: bytes) -> list[bytes]: ...

    def flush(self) -> list[bytes]: ...


class Unpacker(Protocol):
    """A receiver's frames to the units inside them."""

    @property
    def counts(self) -> dict[str, int]: ...

    @property
    def losses(self) -> dict[str, int]: ...

    def feed(self, frames: list[bytes]) -> tuple[list[bytes], Condition | None]:
        """The units; and if there were frames but no unit, why."""


@dataclass(frozen=True)
class Framing:
    """A byte stream that is already demodulated."""

    name: str  # for --format, and a file's extension
    description: str
    unit: Unit
    deframer: Callable[[], Deframer]
    recognizes: Callable[[bytes], bool]  # a stretch that may start anywhere
    # None where bytes say nothing of time, so that only the units' own time on the air can pace them.
    bytes_per_second: float | None = None
    is_bare: bool = False  # it has no frames, and may lie inside another framing, so it is looked for last
    block_bytes: int = 1 << 16  # how much of a recording its deframer is fed at once
