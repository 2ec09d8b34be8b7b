"""ECOSTRESS, as the rest of the station sees it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from grbstation.downlinks.ecostress.files import naming
from grbstation.downlinks.face import Downlink, Inventory, Option, Quicklooks, Transmission
from grbstation.downlinks.framing import Deframer, Framing, Unit
from grbstation.errors import StationError
from grbstation.findings import Findings
from grbstation.layers import Decoder
from grbstation.product import Identity

if TYPE_CHECKING:
    from grbstation.config.settings import ProductSettings
    from grbstation.simulate.demonstration import Demonstration
    from grbstation.simulate.session import Session
    from grbstation.spool.store import Spool

_PIXEL_ORDERS = ("plane", "detector")


class _Packet(Unit):
    name, noun, extension = "ecostress", "packet", "ecostress"

    def size_bytes(self, data: bytes, at: int) -> int:
        from grbstation.downlinks.ecostress.packets.layouts import size_bytes

        return size_bytes(data, at)

    def time_on_air_s(self, units: list[bytes]) -> float:
        """How long the scanner takes to fill them."""
        from grbstation.downlinks.ecostress import tables
        from grbstation.downlinks.ecostress.packets.layouts import is_flex

        return sum(map(is_flex, units)) * tables.SCAN_S * tables.PLANES / tables.PLANES_A_SCAN


def _deframer() -> Deframer:
    from grbstation.downlinks.ecostress.packets.deframer import PacketSync

    return PacketSync()


def _recognizes(data: bytes) -> bool:
    from grbstation.downlinks.ecostress.packets.deframer import recognizes

    return recognizes(data)


@dataclass(frozen=True)
class Ecostress(Downlink):
    orbit: int = 0
    is_detector_first: bool = False

    name = "ecostress"
    workers = ("ecostress",)
    framings = (Framing("ecostress", "ECOSTRESS packets", _Packet(), _deframer, _recognizes, block_bytes=1 << 20),)
    instruments = (naming.INSTRUMENT,)
    decoder_modules = ("grbstation.downlinks.ecostress.decoder",)
    replay_options = (
        Option("orbit", "The orbit's number, which no packet holds.", "N"),
        Option("pixel_order", "What changes slowest among a packet's pixels: plane (the default) or detector.", "NAME"),
    )

    def with_options(self, options: Mapping[str, str]) -> Downlink:
        if "orbit" not in options:
            raise StationError("no ECOSTRESS packet holds its orbit's number: give it with --orbit")
        if not (
            orbit := re.fullmatch(r"\+?0*(\d{1,2}[, _]?\d{3}|\d{1,3})(?:\.0)?", options["orbit"].strip(), re.ASCII)
        ):
            raise StationError(f"--orbit must be a number from 0 to {naming.MAX_ORBIT}, not {options['orbit'][:40]!r}")
        order = options.get("pixel_order", _PIXEL_ORDERS[0]).strip().lower()
        if order not in _PIXEL_ORDERS:
            raise StationError(f"--pixel-order must be plane or detector, not {order[:40]!r}")
        return Ecostress(int(re.sub(r"\D", "", orbit[1])), order == "detector")

    def decoder(self, spool: "Spool", products: "ProductSettings") -> Decoder:
        from grbstation.downlinks.ecostress.decoder import EcostressDecoder

        return EcostressDecoder(spool, self.orbit, self.is_detector_first)

    def inventory(self) -> Inventory:
        from grbstation.downlinks.ecostress.packets.ledger import Ledger

        return Ledger()

    def identify(self, file_name: str) -> Identity | None:
        return naming.parse_name(file_name)

    def inspect_file(self, path: Path) -> Findings | None:
        with path.open("rb") as file:
            if file.read(4) != b"\x89HDF":
                return None
        from grbstation.downlinks.ecostress.inspection import inspect_l0b

        return inspect_l0b(path)

    def unpack_file(self, path: Path) -> Iterator[bytes] | None:
        from grbstation.downlinks.ecostress.files.l0a import unpack

        return unpack(path)

    def quicklooks(self) -> Quicklooks:
        from grbstation.downlinks.ecostress import quicklooks

        return quicklooks

    def simulate(self, transmission: Transmission) -> "Session":
        from grbstation.downlinks.ecostress.simulate.session import EcostressSession

        if transmission.files:
            raise StationError("NOAA's netCDF files can be sent as GRB only")
        return EcostressSession(transmission.seconds or 0, transmission.seed, transmission.start)

    def demonstration(self) -> "Demonstration":
        from grbstation.downlinks.ecostress.simulate.demonstration import EcostressDemonstration

        return EcostressDemonstration()


DOWNLINK = Ecostress()
