"""GVAR, as the rest of the station sees it."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from grbstation.downlinks.face import Downlink, Inventory, Option, Quicklooks, Rehearsal, Signal, Transmission
from grbstation.downlinks.framing import Batch, Condition, Framing, Tally, Unit
from grbstation.downlinks.gvar import naming
from grbstation.downlinks.gvar.blocks import records
from grbstation.errors import StationError
from grbstation.formats.samples import USUAL_FORMATS
from grbstation.layers import Decoder, Receiver
from grbstation.product import Identity

if TYPE_CHECKING:
    from grbstation.config.settings import ProductSettings
    from grbstation.geography.shapes import Shape
    from grbstation.simulate.demonstration import Demonstration
    from grbstation.simulate.session import Session
    from grbstation.spool.store import Spool
    from grbstation.viewing.gallery import Gallery


class _Record(Unit):
    name, noun, extension, fixed_bytes = "gvar", "block", "gvar", records.RECORD_BYTES

    def time_on_air_s(self, units: list[bytes]) -> float:
        return sum(map(records.duration_s, units))

    def route(self, units: list[bytes], batch: Batch, tally: Tally) -> Condition:
        batch.by_worker.setdefault("gvar", []).extend(units)
        return "receiving" if any(map(records.is_good, units)) else "crc_failing"


class _BlockInventory:
    def __init__(self) -> None:
        self.losses = {"block_crc_errors": 0}
        self._blocks: Counter[str] = Counter()

    def take(self, batch: Batch) -> None:
        self._blocks.update(map(records.describe, batch.good))
        self.losses["block_crc_errors"] += sum(not records.is_good(unit) for unit in batch.good)

    def close(self) -> None:
        """No block waits for another."""

    def contents(self) -> list[tuple[str, int, str]]:
        return [(what, count, "block") for what, count in sorted(self._blocks.items())]


def _receiver(sample_rate_hz: float, channels: int) -> Receiver:
    from grbstation.downlinks.gvar.signal.receiver import GvarReceiver

    return GvarReceiver(sample_rate_hz, channels)


class Gvar(Downlink):
    name = "gvar"
    workers = ("gvar",)
    framings = (
        Framing(
            "gvar", "GVAR blocks", _Record(), records.RecordSync, lambda data: bool(records.RecordSync().feed(data))
        ),
    )
    instruments = ("IMAGER", "SOUNDER", "GVAR")
    located = ("IMAGER", "SOUNDER")
    signal = Signal(
        frequency_hz=1685.7e6,
        symbol_rates_hz=(records.BIT_RATE,),
        min_sample_rate_hz=2.2e6,
        advised_sample_rate_hz=2.4e6,
        usual_sample_rate_hz=4e6,
        threshold_db=4.0,
        receiver=_receiver,
        # Nearly on frequency, the carrier lies now along I and now along Q.
        rehearsals=tuple(
            Rehearsal({"esn0_db": 14, "offset_hz": 10}, {"sample_format": each}) for each in USUAL_FORMATS.values()
        ),
    )
    replay_options = (
        Option("gvar_class_files", "Write GVAR images in the CLASS layout too.", kind="switch", default=True),
    )
    simulated_seconds = 20.0

    def decoder(self, spool: "Spool", products: "ProductSettings") -> Decoder:
        from grbstation.downlinks.gvar.decoder import GvarDecoder

        return GvarDecoder(spool, products.selection, products.gvar_class_files)

    def inventory(self) -> Inventory:
        return _BlockInventory()

    def identify(self, file_name: str) -> Identity | None:
        return naming.parse_name(file_name)

    def scan_bands(self, file_name: str, identity: Identity) -> Collection[int]:
        last = 5 if identity.platform in ("G08", "G09", "G10", "G11") else 6
        return (1, 2, 3, 4, last) if identity.product == naming.IMAGER else ()

    def locate(self, path: Path, instrument: str) -> "Shape | None":
        from grbstation.downlinks.gvar.places import locate

        return locate(path)

    def gallery(self) -> "Gallery":
        from grbstation.downlinks.gvar.gallery import GALLERY

        return GALLERY

    def quicklooks(self) -> Quicklooks:
        from grbstation.downlinks.gvar import quicklooks

        return quicklooks

    def simulate(self, transmission: Transmission) -> "Session":
        from grbstation.downlinks.gvar.simulate.session import GvarSession

        if transmission.coupled:
            raise StationError("--polarization applies to GRB only")
        if transmission.files:
            raise StationError("NOAA's netCDF files can be sent as GRB only")
        return GvarSession(transmission.seconds or 0, transmission.seed, transmission.start)

    def demonstration(self) -> "Demonstration":
        from grbstation.downlinks.gvar.simulate.demonstration import GvarDemonstration

        return GvarDemonstration(self.need_signal().frequency_hz)


DOWNLINK = Gvar()
