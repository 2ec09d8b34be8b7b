"""What every product has in common on its way out: its payloads, and a record of what they held."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from grbstation.downlinks.grb.simulate.ncml import to_ncml
from grbstation.downlinks.grb.simulate.payloads import Compression, Payload, Window, generic_payload
from grbstation.downlinks.grb.tables.apids import ProductType, load_tables
from grbstation.product import Dataset, Identity

_LHCP_BANDS = (2, 7, 8, 10, 14, 15, 16)  # table 3.0-2 of the guide; all else is on RHCP, and INFO on both
_METADATA_REPEATS_ONE_IN = 8


@dataclass
class Sent:
    """What a station should make of a product. Images are remembered only by checksum."""

    name: str
    identity: Identity
    content: Dataset | bytes
    checksums: list[tuple[Window, int]] = field(default_factory=list)
    cut_from: tuple[str, Window] | None = None  # mode 4's CONUS: the full disk's name, and the part of it


class Step(NamedTuple):
    share: float  # of the product's time on the air that passes before this payload is ready
    payload: Payload
    completes: Sent | None = None


class Transmission(NamedTuple):
    """A product's place in stream time. Its payloads are made only as they are needed."""

    start_s: float
    end_s: float
    steps: Iterable[Step]


def short_name(identity: Identity) -> str:
    return identity.product + (f"-M{identity.mode}C{identity.band:02}" if identity.mode else "")


def product_type(identity: Identity) -> ProductType:
    return load_tables().products[short_name(identity)]


def polarization_of(identity: Identity) -> str:
    return "lhcp" if identity.instrument == "ABI" and identity.band in _LHCP_BANDS else "rhcp"


def describe_sent(identity: Identity, dataset: Dataset) -> Sent:
    return Sent(dataset.attributes["dataset_name"], identity, dataset)


def metadata_steps(sent: Sent, sent_apart: Collection[str], compression: Compression) -> list[Step]:
    """On air the metadata is sometimes sent twice."""
    assert isinstance(sent.content, Dataset)
    apid = product_type(sent.identity).apids["metadata"]
    payload = generic_payload(apid, sent.identity.start, to_ncml(sent.content, sent_apart), 0, compression)
    repeated = sum(sent.name.encode()) % _METADATA_REPEATS_ONE_IN == 0
    return [Step(1.0, payload, sent)] + [Step(1.0, payload)] * repeated
