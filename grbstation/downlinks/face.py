"""All that the station, the inputs and the commands know of a downlink.

Each downlink's `face.py` fills this in. Importing one must be cheap, so its methods import their layers when called.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from grbstation.downlinks.framing import Batch, Framing, Unpacker
from grbstation.errors import StationError
from grbstation.findings import Findings
from grbstation.layers import Decoder, Receiver
from grbstation.product import Identity

if TYPE_CHECKING:
    from grbstation.config.settings import ProductSettings
    from grbstation.geography.shapes import Shape
    from grbstation.simulate.demonstration import Demonstration
    from grbstation.simulate.session import Session
    from grbstation.spool.store import Spool
    from grbstation.viewing.gallery import Gallery


@dataclass(frozen=True)
class Rehearsal:
    """A simulated signal that takes a path through the demodulator which the usual one does not."""

    impairments: Mapping[str, Any] = field(default_factory=dict)  # fields of `simulate.channel.Impairments`
    radio: Mapping[str, Any] = field(default_factory=dict)  # and of `simulate.recording.Radio`
    options: Mapping[str, Any] = field(default_factory=dict)  # among the downlink's `simulate_options`


@dataclass(frozen=True)
class Signal:
    """A downlink's radio signal."""

    frequency_hz: float
    symbol_rates_hz: tuple[float, ...]
    min_sample_rate_hz: float  # nothing below can work
    advised_sample_rate_hz: float
    usual_sample_rate_hz: float  # what the simulator takes unless told
    threshold_db: float  # the Es/N0 below which next to nothing is decoded
    receiver: Callable[[float, int], Receiver]  # for a sample rate and a number of channels
    unpacker: Callable[[], Unpacker] | None = None  # unless the receiver's frames are the units themselves
    thresholds_db: Mapping[str, float] = field(default_factory=dict)  # by modulation, where they differ
    rehearsals: tuple[Rehearsal, ...] = ()  # for compiling ahead
    modules: tuple[str, ...] = ()  # the receiver's, for processes to share


@dataclass(frozen=True)
class Option:
    """A flag that a downlink adds to a command."""

    name: str  # as a Python name: mode4_conus is --mode4-conus
    help: str
    metavar: str | None = None
    kind: Literal["text", "texts", "path", "flag", "switch"] = "text"  # a switch has a --no- form
    default: bool | None = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class Transmission:
    """What `simulate` was asked to send."""

    output: Path
    files: Sequence[Path]  # to send in place of synthetic products
    seconds: float | None
    seed: int
    start: datetime | None
    coupled: bool  # two links are wanted, which leak into each other
    options: Mapping[str, Any]  # the downlink's own


class Inventory(Protocol):
    """What a stream of units carries, without decoding it."""

    @property
    def losses(self) -> dict[str, int]: ...

    def take(self, batch: Batch) -> None: ...

    def close(self) -> None: ...

    def contents(self) -> list[tuple[str, int, str]]:
        """Each kind of thing, how many units of it there were, and of what unit."""


class Quicklooks(Protocol):
    def render(self, path: Path, identity: Identity) -> list[Path]:
        """Write the file's PNGs beside it, if it has any. Raises OSError if it cannot be read, or they be written."""


class Downlink(ABC):
    name: str
    workers: tuple[str, ...]  # a process for each polarization
    framings: tuple[Framing, ...]  # the first carries the unit that a signal gives
    instruments: tuple[str, ...]
    located: tuple[str, ...] = ()  # the instruments that look at the Earth
    signal: Signal | None = None  # None if it comes only as files
    decoder_modules: tuple[str, ...] = ()  # for its workers to share
    replay_options: tuple[Option, ...] = ()
    simulate_options: tuple[Option, ...] = ()
    simulated_seconds: float = 4.0  # unless told

    @property
    def title(self) -> str:
        return self.name.upper()

    @property
    def units(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(framing.unit.name for framing in self.framings))

    def need_signal(self) -> Signal:
        if not self.signal:
            raise StationError(f"{self.title} has no radio signal: give its files to `grbstation replay`")
        return self.signal

    def with_options(self, options: Mapping[str, str]) -> "Downlink":
        """Itself, set to decode by those of its `replay_options` that are not settings. Raises StationError."""
        return self

    def check_products(self, products: "ProductSettings") -> None:  # noqa: B027  (most have nothing to check)
        """Refuse, with StationError, a `tables` folder that the decoder would refuse."""

    @abstractmethod
    def decoder(self, spool: "Spool", products: "ProductSettings") -> Decoder: ...

    @abstractmethod
    def inventory(self) -> Inventory: ...

    @abstractmethod
    def identify(self, file_name: str) -> Identity | None:
        """What the name of one of its files says; None for any other name."""

    def writer_modules(self, products: "ProductSettings") -> tuple[str, ...]:
        """What its files need beyond netCDF, for a station to load before the first of them has to wait."""
        return ()

    def compile_decoder(self, only_load: bool = False) -> bool:
        """Make ready any kernels of the decoder's, and say whether none is missing."""
        return True

    def write_load(self, folder: Path, seconds: float) -> list[Path]:
        """Recordings of frames with as much in them as the real broadcast has, for `benchmark`."""
        defaults = {option.name: option.default for option in self.simulate_options}
        path = folder / f"load.{self.framings[0].unit.extension}"
        session = self.simulate(Transmission(path, (), seconds, 1, None, False, defaults))
        session.write_frames(path, session.layers[path.suffix])
        return [path]

    def inspect_file(self, path: Path) -> Findings | None:
        """For one of its own products. None, and quickly, for any other file. Raises StationError if it is damaged."""
        return None

    def unpack_file(self, path: Path) -> Iterator[bytes] | None:
        """The stream, in its first framing, that an HDF5 file of its own holds; None for any other.

        Both the call and the iterator may raise StationError.
        """
        return None

    def metadata_in(self, packets: bytes) -> list[bytes]:
        """The metadata documents among some raw packets, for a support bundle."""
        return []

    def lacks_metadata(self, file_name: str) -> bool:
        return False

    def scan_bands(self, file_name: str, identity: Identity) -> Collection[int]:
        """All the bands of a scan, if this file is one of them."""
        return ()

    def locate(self, path: Path, instrument: str) -> "Shape | None":
        """The outline of what a file of a `located` instrument sees. May raise `formats.values.READ_ERRORS`."""
        return None

    @abstractmethod
    def quicklooks(self) -> Quicklooks: ...

    def gallery(self) -> "Gallery | None":
        """What the viewer shows of it."""
        return None

    @abstractmethod
    def simulate(self, transmission: Transmission) -> "Session": ...

    @abstractmethod
    def demonstration(self) -> "Demonstration": ...
