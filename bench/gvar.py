"""GVAR: the demodulator's bit error rate and speed, the cost of a full disk, and SatDump's view of our signal.

python bench/gvar.py [errors] [speed] [disk] [--satdump PROGRAM]
"""

import argparse
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.special import erfc, erfcinv

from grbstation.downlinks.gvar.blocks.header import HEADERS_BYTES
from grbstation.downlinks.gvar.blocks.records import duration_s, read_header
from grbstation.downlinks.gvar.decoder import GvarDecoder
from grbstation.downlinks.gvar.signal.receiver import GvarReceiver
from grbstation.downlinks.gvar.simulate import BIT_RATE, ESN0_DB, ROLL_OFF, Broadcast
from grbstation.downlinks.gvar.simulate.blocks import Spacecraft, to_records
from grbstation.downlinks.gvar.simulate.imager import ImagerFrame
from grbstation.formats.files import write_product
from grbstation.product import Product, Selection
from grbstation.simulate.channel import Channel, Impairments
from grbstation.spool.store import Spool

CALL_SAMPLES = 1 << 18


def radio(broadcast: Broadcast, rate_hz: float, esn0_db: float) -> np.ndarray:
    """A cheap radio: off frequency, with a wrong clock, phase noise and a DC spike."""
    flaws = Impairments(esn0_db, offset_hz=100e3, clock_error_ppm=60, linewidth_hz=10, dc=0.2)
    channel = Channel(BIT_RATE, rate_hz, flaws, ROLL_OFF)
    dtype = np.uint8 if rate_hz < 3e6 else np.int16
    parts = [channel.quantize(channel.transmit(symbols), dtype) for symbols in broadcast.symbols()]
    return np.concatenate([*parts, channel.quantize(channel.flush(), dtype)])


def receive(samples: np.ndarray, rate_hz: float) -> list[bytes]:
    receiver, records = GvarReceiver(rate_hz), []
    for at in range(0, len(samples), CALL_SAMPLES):
        records += receiver.feed([samples[at : at + CALL_SAMPLES]])[0]
    return records + receiver.flush()[0]


def errors() -> None:
    print("| MS/s | Es/N0, dB | Blocks found | Bit error rate | Theory | Loss, dB |\n|---|---|---|---|---|---|")
    for rate_hz, esn0_db, seconds in ((6e6, 5, 2), (6e6, 7, 4), (6e6, 9, 12), (2.4e6, 7, 4), (2.4e6, 9, 12)):
        broadcast = Broadcast(seconds)
        sent = {header.count: record for record in broadcast.records() if (header := read_header(record))}
        found = wrong = bits = 0
        for record in receive(radio(broadcast, rate_hz, esn0_db), rate_hz):
            if (header := read_header(record)) and header.count in sent:
                difference = np.frombuffer(record, np.uint8) ^ np.frombuffer(sent[header.count], np.uint8)
                found, wrong = found + 1, wrong + int(np.bitwise_count(difference).sum())
                bits += 8 * (HEADERS_BYTES + header.data_bytes + 2)
        # With coherent detection and differential coding, a symbol error rate p gives 2p(1 − p).
        ideal, measured = erfc(10 ** (esn0_db / 20)) / 2, (1 - math.sqrt(1 - 2 * wrong / bits)) / 2
        loss_db = esn0_db - 20 * math.log10(erfcinv(2 * measured))
        rates = f"{wrong / bits:.2e} | {2 * ideal * (1 - ideal):.2e}"
        print(f"| {rate_hz / 1e6:g} | {esn0_db} | {found} of {len(sent)} | {rates} | {loss_db:.2f} |")


def speed() -> None:
    print("| MS/s | Es/N0, dB | Times real time |\n|---|---|---|")
    broadcast = Broadcast(5)
    for rate_hz, esn0_db in ((6e6, 9), (2.4e6, 9), (6e6, -8)):
        samples, times = radio(broadcast, rate_hz, esn0_db), []
        for _ in range(6):
            started = time.process_time()
            receive(samples, rate_hz)
            times.append(time.process_time() - started)
        print(f"| {rate_hz / 1e6:g} | {esn0_db} | {broadcast.seconds / np.median(times[1:]):.0f} |")


def disk() -> None:
    frame = ImagerFrame(Spacecraft(), Broadcast.start, scans=1354, width=20_836, west=4923, north=2477)
    payloads = (payload for scan in range(frame.scans) for payload in frame.scan(scan))
    with tempfile.TemporaryDirectory() as folder:
        spool, output = Spool(Path(folder, "spool"), "gvar"), Path(folder, "output")
        decoder, air_s, used_s = GvarDecoder(spool, Selection()), 0.0, 0.0

        def publish(products: list) -> None:
            for key in [spool.commit(product) for product in products if isinstance(product, Product)]:
                write_product(spool.load(key), output)
                spool.remove(key)

        for record in to_records(payloads, frame.craft, frame.start):
            air_s, started = air_s + duration_s(record), time.process_time()
            publish(decoder.feed([record], air_s))
            used_s += time.process_time() - started
        started = time.process_time()
        while decoder.depths()["closing_products"]:
            publish(decoder.feed([], air_s))
        used_s += time.process_time() - started
        sizes = [path.stat().st_size for path in output.iterdir()]
    memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print("| On the air | Processor time | Peak memory | Files |\n|---|---|---|---|")
    print(f"| {air_s:.0f} s | {used_s:.0f} s | {memory_mb:.0f} MB | {len(sizes)}, {sum(sizes) / 1e6:.0f} MB |")


def satdump(program: str) -> None:
    """SatDump puts scan 1 a scan's height down, stretches lines by 1.75, and shows channel 6's first detector twice."""
    Image.MAX_IMAGE_PIXELS = None
    with tempfile.TemporaryDirectory() as name:
        folder, rate = Path(name), "6000000"
        recording = folder / "x.cs16"
        simulate = ["simulate", "--downlink", "gvar", "--sample-rate", rate, "--seconds", "20", "--output", recording]
        fixed = ["--seed", "1", "--esn0", str(ESN0_DB)]
        subprocess.run([sys.executable, "-m", "grbstation", *simulate, *fixed], check=True, capture_output=True)
        options = ["--samplerate", rate, "--baseband_format", "cs16"]
        subprocess.run([program, "goes_gvar", "baseband", recording, folder, *options], check=True, capture_output=True)
        cycle, pairs = next(Broadcast(20).cycles()), {}
        for number, (channel, sent) in enumerate(cycle.imager.counts.items(), 1):
            picture = np.array(Image.open(next(folder.glob(f"IMAGE/*/*/G15_{number}_*.png"))))
            rows = np.ceil((np.arange(len(sent)) + (8 if channel == 1 else 2)) * 1.75).astype(int)
            shown = slice(None, None, 2 if channel == 6 else 1)
            pairs[f"Imager {channel}"] = sent[shown], picture[rows[shown]] >> 6
        sounder = cycle.sounder
        pictures = np.array([Image.open(next(folder.glob(f"SOUNDER/*/Sounder_{k}.png"))) for k in range(1, 20)])
        part = pictures[:, sounder.north - 1 :, sounder.west - 1 :][:, : 4 * sounder.scans, : sounder.width]
        pairs["Sounder 1 to 19"] = sounder.counts, part
    print("| Channel | Counts compared | Equal in SatDump's picture |\n|---|---|---|")
    for label, (sent, seen) in pairs.items():
        print(f"| {label} | {sent.size:,} | {np.count_nonzero(sent == seen):,} |")


def main() -> None:
    parts = {"disk": disk, "errors": errors, "speed": speed}  # the disk first, since peak memory never falls
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="all three, unless some or --satdump are given")
    parser.add_argument("--satdump", metavar="PROGRAM", help="compare the pictures of SatDump 1.2.2 with what was sent")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part called {unknown.pop()}")
    for name, part in parts.items():
        if name in arguments.parts or not (arguments.parts or arguments.satdump):
            part()
            print()
    if arguments.satdump:
        satdump(arguments.satdump)


if __name__ == "__main__":
    main()
