"""GRB, as the rest of the station sees it."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from grbstation.downlinks.face import Downlink, Inventory, Option, Quicklooks, Rehearsal, Signal, Transmission
from grbstation.downlinks.grb import naming
from grbstation.downlinks.grb.framings import FRAMINGS, BbframeUnpacker
from grbstation.dvbs2 import modes
from grbstation.layers import Decoder, Receiver
from grbstation.product import Identity

if TYPE_CHECKING:
    from grbstation.config.settings import ProductSettings
    from grbstation.geography.shapes import Shape
    from grbstation.simulate.demonstration import Demonstration
    from grbstation.simulate.session import Session
    from grbstation.spool.store import Spool
    from grbstation.viewing.gallery import Gallery


def _receiver(sample_rate_hz: float, channels: int) -> Receiver:
    from grbstation.dvbs2.receiver import Dvbs2Receiver

    return Dvbs2Receiver(sample_rate_hz, channels)


class Grb(Downlink):
    name = "grb"
    workers = ("rhcp", "lhcp")
    framings = FRAMINGS
    instruments = ("ABI", "GLM", "SUVI", "EXIS", "SEISS", "MAG", "INFO", "UNKNOWN")
    located = ("ABI", "GLM")
    signal = Signal(
        frequency_hz=1686.6e6,
        symbol_rates_hz=(modes.QPSK.symbol_rate_hz, modes.PSK8.symbol_rate_hz),
        min_sample_rate_hz=modes.MIN_SAMPLE_RATE_HZ,
        advised_sample_rate_hz=10e6,
        usual_sample_rate_hz=14e6,
        threshold_db=6.4,
        receiver=_receiver,
        unpacker=BbframeUnpacker,
        thresholds_db={mode.name: mode.threshold_db for mode in modes.MODES.values()},
        rehearsals=(
            Rehearsal({"esn0_db": 6.3, "linewidth_hz": 100}),
            Rehearsal({"esn0_db": 8, "tilt_db": 3, "echo_db": -12, "invert": True}, options={"pilots": True}),
            Rehearsal({"esn0_db": 6.8}, {"sample_rate_hz": 20e6}, {"modulation": "8psk"}),
            Rehearsal(options={"modulation": "8psk"}),
            Rehearsal(radio={"sample_rate_hz": 10e6, "isolation_db": 0}),
        ),
        modules=("grbstation.dvbs2.receiver",),
    )
    decoder_modules = ("grbstation.downlinks.grb.decoder",)
    replay_options = (
        Option("sectors", "Only these ABI sectors: F, C, M1, M2."),
        Option("block_metadata", "Write ABI's block-level metadata too.", kind="switch", default=False),
        Option("mode4_conus", "Cut CONUS from mode 4's full disk.", kind="switch", default=True),
        Option("tables", "Your own APID and layout files.", "DIR", "path"),
    )
    simulate_options = (
        Option("polarization", "rhcp (the default), lhcp or both.", "NAME"),
        Option("mode", "The ABI's scan mode: 3, 4 or 6 (the default).", "N"),
        Option("satellite", "east (the default) or west.", "SLOT"),
        Option("product", "Send only these, such as GLM or RadF.", "NAME", "texts"),
        Option("band", "Send only these ABI bands, such as 13 or 1-3.", "N", "texts"),
        Option("compression", "jpeg2000 (the default), szip or none.", "NAME"),
        Option("modulation", "qpsk (the default) or 8psk.", "NAME"),
        Option("pilots", "Send pilot symbols.", kind="flag", default=False),
    )

    def check_products(self, products: "ProductSettings") -> None:
        if products.tables:
            from grbstation.downlinks.grb.tables.apids import load_tables

            load_tables(products.tables)

    def decoder(self, spool: "Spool", products: "ProductSettings") -> Decoder:
        from grbstation.downlinks.grb.decoder import GrbDecoder

        return GrbDecoder(spool, products.selection, products.tables)

    def inventory(self) -> Inventory:
        from grbstation.downlinks.grb.inventory import PacketInventory

        return PacketInventory()

    def identify(self, file_name: str) -> Identity | None:
        # GVAR's names follow NOAA's pattern too, behind a prefix of their own.
        identity = naming.parse_name(file_name)
        is_foreign = identity and identity.instrument == "UNKNOWN" and file_name.startswith("GV_")
        return None if is_foreign else identity

    def writer_modules(self, products: "ProductSettings") -> tuple[str, ...]:
        return ("grbstation.formats.fits",) if products.selection.wants("SUVI") else ()

    def compile_decoder(self, only_load: bool = False) -> bool:
        from grbstation import jpeg2000

        return jpeg2000.load_kernels() if only_load else jpeg2000.compile_kernels()

    def write_load(self, folder: Path, seconds: float) -> list[Path]:
        from grbstation.downlinks.grb.simulate.load import TYPICAL_JOIN_S, Load
        from grbstation.downlinks.grb.simulate.session import GrbSession

        load, paths = Load(), [folder / f"{polarization}.cadu" for polarization in self.workers]
        for path in paths:
            GrbSession([load.link(path.stem, TYPICAL_JOIN_S)], seconds).write_frames(path, "CADUs")
        return paths

    def metadata_in(self, packets: bytes) -> list[bytes]:
        from grbstation.downlinks.grb.samples import ncml_in

        return list(ncml_in(packets))

    def lacks_metadata(self, file_name: str) -> bool:
        return naming.lacks_metadata(file_name)

    def scan_bands(self, file_name: str, identity: Identity) -> Collection[int]:
        is_image = identity.instrument == "ABI" and file_name.endswith(".nc") and naming.BLOCK_METADATA not in file_name
        return range(1, 17) if is_image else ()

    def locate(self, path: Path, instrument: str) -> "Shape | None":
        from grbstation.downlinks.grb.places import locate

        return locate(path, instrument)

    def gallery(self) -> "Gallery":
        from grbstation.downlinks.grb.quicklooks.gallery import GALLERY

        return GALLERY

    def quicklooks(self) -> Quicklooks:
        from grbstation.downlinks.grb import quicklooks

        return quicklooks.Quicklooks()

    def simulate(self, transmission: Transmission) -> "Session":
        from grbstation.downlinks.grb.simulate.planning import plan_session

        return plan_session(transmission)

    def demonstration(self) -> "Demonstration":
        from grbstation.downlinks.grb.simulate.demonstration import GrbDemonstration

        return GrbDemonstration(self.need_signal().frequency_hz)


DOWNLINK = Grb()
