"""The real decoder and writer in one process, for tests that are about files and not about the pipeline."""

from grbstation.ccsds.packets import PacketExtractor
from grbstation.downlinks.grb.decoder import GrbDecoder
from grbstation.downlinks.grb.simulate.framing import to_packets
from grbstation.formats.files import write_product
from grbstation.product import Product, Selection
from grbstation.spool.store import Spool


def receive(packets, folder, **selection):
    """Write the packets' products into folder/products, and return that folder and the decoder."""
    decoder = GrbDecoder(Spool(folder / "spool"), Selection(**selection))

    def publish(items):
        for item in items:
            if isinstance(item, Product):
                write_product(item, folder / "products")

    publish(decoder.feed(list(packets), 0.0))
    publish(decoder.flush())
    return folder / "products", decoder


def send(steps, folder, lose=lambda payload: False, **selection):
    """Receive a simulator's steps. Returns the folder of products, the decoder, and what was sent."""
    steps = list(steps)
    packets = to_packets(step.payload for step in steps if not lose(step.payload))
    return *receive(packets, folder, **selection), [step.completes for step in steps if step.completes]


def packets_in(path):
    stream = path.read_bytes()
    cadus = [stream[at : at + 2048] for at in range(0, len(stream), 2048)]
    return PacketExtractor().feed(cadu for cadu in cadus if cadu[5] & 63 != 63)


def only(folder, pattern):
    [path] = folder.rglob(pattern)
    return path
