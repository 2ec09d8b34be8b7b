"""The kinds of Block 11, and the identifier that opens each one."""

from dataclasses import dataclass

from grbstation.downlinks.gvar.blocks.header import Header
from grbstation.downlinks.gvar.blocks.words import unpack

IDENTIFIER_BYTES = 30


@dataclass(frozen=True)
class Kind:
    data_id: int  # in the identifier
    product_id: int  # in the block header
    label: str

    @property
    def name(self) -> str:
        """As in file names and layout files: ImagerStarSense."""
        return "".join(word[0].upper() + word[1:] for word in self.label.split())


FILL = Kind(1, 0, "fill")
SOUNDER_DOCUMENTATION = Kind(32, 6, "Sounder documentation")
SOUNDER_SCAN = Kind(35, 7, "Sounder scan")
FACTORY_COEFFICIENTS = Kind(49, 20, "Imager factory coefficients")
TEXTS = (Kind(50, 11, "GIMTACS text"), Kind(52, 12, "SPS text"))
# These are decoded from the files in layouts/.
RECORDS = (
    Kind(7, 8, "Imager compensation"),
    Kind(14, 8, "Sounder compensation"),
    Kind(21, 9, "Imager telemetry"),
    Kind(22, 15, "Imager spacelook"),
    Kind(25, 17, "Imager calibration"),
    Kind(26, 14, "Imager ECAL"),
    Kind(28, 16, "Imager blackbody"),
    Kind(31, 18, "Imager NLUT"),
    Kind(37, 9, "Sounder telemetry"),
    Kind(38, 15, "Sounder spacelook"),
    Kind(41, 17, "Sounder calibration"),
    Kind(42, 14, "Sounder ECAL"),
    Kind(44, 16, "Sounder blackbody"),
    Kind(47, 18, "Sounder NLUT"),
    Kind(59, 19, "Imager star sense"),
    Kind(61, 19, "Sounder star sense"),
    FACTORY_COEFFICIENTS,
    SOUNDER_DOCUMENTATION,
)
KINDS = {kind.data_id: kind for kind in (FILL, SOUNDER_SCAN, *TEXTS, *RECORDS)}


@dataclass(frozen=True)
class Identifier:
    """The SAD ID: six-bit fields, right-adjusted in words of the block's size."""

    spacecraft: int
    data_id: int
    first: bool
    last: bool
    number: int  # within its sequence, from 1
    records: int

    @classmethod
    def read(cls, header: Header, data: bytes) -> "Identifier":
        words = (unpack(data[:IDENTIFIER_BYTES].ljust(IDENTIFIER_BYTES, b"\0"), header.word_bits) & 63).tolist()
        # The flags are all ones or all zeros, so they survive a few errors.
        first, last = (word.bit_count() >= 3 for word in words[3:5])
        return cls(words[0], words[2], first, last, words[5] << 12 | words[6] << 6 | words[7], words[8] + 1)


def identify(header: Header, data: bytes, good: bool) -> Kind | None:
    """A Block 11's kind. In a damaged block the header, which has passed its own CRC, narrows the choice."""
    data_id = Identifier.read(header, data).data_id
    if good:
        return KINDS.get(data_id)
    distances = {k: (k.data_id ^ data_id).bit_count() for k in KINDS.values() if k.product_id == header.product_id}
    nearest = [kind for kind, distance in distances.items() if distance == min(distances.values())]
    return nearest[0] if len(nearest) == 1 else None
