"""What is sent when."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE, randomize
from grbstation.downlinks.gvar.blocks.kinds import (
    FACTORY_COEFFICIENTS,
    FILL,
    RECORDS,
    SOUNDER_DOCUMENTATION,
    TEXTS,
    Kind,
)
from grbstation.downlinks.gvar.simulate.auxiliary import message, record_blocks, text_blocks
from grbstation.downlinks.gvar.simulate.blocks import (
    Payload,
    Spacecraft,
    block_11,
    identified,
    to_bits,
    to_records,
    to_symbols,
)
from grbstation.downlinks.gvar.simulate.check import Cycle, Verdict, check
from grbstation.downlinks.gvar.simulate.imager import ImagerFrame
from grbstation.downlinks.gvar.simulate.sounder import SounderFrame
from grbstation.errors import StationError

VERSIONS = {0: 8, 1: 10, 2: 13, 3: 15}  # and a spacecraft that sent each
CYCLE_S = 20
_BLOCK_11_BITS = 75_088
_IMAGER_SCAN_BITS = 398_000  # at most, while its blocks are as short as blocks can be
_SOUNDER_SCAN_BITS = 6 * _BLOCK_11_BITS


@dataclass(frozen=True)
class Broadcast:
    """The same arguments always give the same stream. `seconds` may be infinite."""

    seconds: float
    seed: int = 1
    start: datetime = datetime(2026, 6, 1, 8, tzinfo=UTC)
    version: int = 3

    def __post_init__(self) -> None:
        if self.version not in VERSIONS:
            raise StationError(f"GVAR has format versions 0 to 3, and no version {self.version}")

    def records(self) -> Iterator[bytes]:
        """The blocks that fit in `seconds`."""
        return to_records(self._payloads(), self._craft, self._start)

    def symbols(self) -> Iterator[np.ndarray]:
        """A block at a time, as float32, and exactly `seconds` in all."""
        left = self.seconds * BIT_RATE
        # The time after the last whole block is spent on bits that start no other.
        rest = np.unpackbits(np.frombuffer(randomize(bytes(_BLOCK_11_BITS // 8)), np.uint8))
        for symbols in to_symbols(itertools.chain(map(to_bits, self.records()), [rest])):
            yield symbols[: round(min(left, len(symbols)))]
            left -= len(symbols)

    def check(self, folder: Path) -> Verdict:
        """Compare the files anywhere under the folder with what was sent."""
        return check(Path(folder), self.cycles())

    def cycles(self) -> Iterator[Cycle]:
        """The content of each 20 seconds."""
        for counter in itertools.count():
            seconds = min(self.seconds - counter * CYCLE_S, CYCLE_S)
            if seconds <= 0:
                return
            yield self._cycle(counter, seconds * BIT_RATE)

    @property
    def _craft(self) -> Spacecraft:
        return Spacecraft(VERSIONS[self.version], self.version)

    @property
    def _start(self) -> datetime:
        return self.start.astimezone(UTC) if self.start.tzinfo else self.start.replace(tzinfo=UTC)

    def _cycle(self, counter: int, bits: float) -> Cycle:
        craft, start, seed = self._craft, self._start + timedelta(seconds=counter * CYCLE_S), self.seed % 2**63
        # Receivers lock on the fill that comes first, and more fill ends the cycle.
        lead = max(2, int(0.04 * bits / _BLOCK_11_BITS))
        left = bits - (lead + 3) * _BLOCK_11_BITS
        imager_scans = max(0, min(ImagerFrame.scans, int(min(0.63 * bits, left) / _IMAGER_SCAN_BITS)))
        sounder_scans = min(SounderFrame.scans, int(0.14 * bits / _SOUNDER_SCAN_BITS))
        left -= imager_scans * _IMAGER_SCAN_BITS + sounder_scans * _SOUNDER_SCAN_BITS
        imager = ImagerFrame(craft, start, imager_scans, counter=counter, seed=seed) if imager_scans else None
        # The Sounder is slow, so its frame was scanned before the cycle.
        scanned = start - timedelta(seconds=6 * sounder_scans)
        sounder = SounderFrame(craft, scanned, sounder_scans, counter=counter, seed=seed) if sounder_scans else None

        notices = f"SIMULATED GVAR, FRAME {counter + 1}. THIS IS NOT WEATHER.\r\n", "SPS STATUS NORMAL".ljust(74)
        texts = {kind: message(notice, start) for kind, notice in zip(TEXTS, notices, strict=True)}
        wanted = {kind: text_blocks(craft, kind, text, start) for kind, text in texts.items()}
        for kind in sorted(RECORDS, key=lambda kind: kind is not FACTORY_COEFFICIENTS):
            if kind is not SOUNDER_DOCUMENTATION and (kind is not FACTORY_COEFFICIENTS or self.version >= 2):
                wanted[kind] = record_blocks(craft, kind, start, seed + counter)
        sequences: dict[Kind, list[Payload]] = {}
        for kind, payloads in wanted.items():
            if len(payloads) * _BLOCK_11_BITS <= left:
                sequences[kind] = payloads
                left -= len(payloads) * _BLOCK_11_BITS
        return Cycle(lead, imager, sounder, sequences, {kind: texts[kind] for kind in TEXTS if kind in sequences})

    def _payloads(self) -> Iterator[Payload]:
        fill = block_11(FILL, identified(self._craft, FILL, 1, True, 64))
        sent_bits = 0
        for counter, cycle in enumerate(self.cycles(), 1):
            end_bits = min(counter * CYCLE_S, self.seconds) * BIT_RATE
            for payload in itertools.chain([fill] * cycle.lead, _interleave(cycle), itertools.repeat(fill)):
                if sent_bits + payload.bits > end_bits:
                    break
                sent_bits += payload.bits
                yield payload


def _interleave(cycle: Cycle) -> Iterator[Payload]:
    """Block 11s wait their turn between the Imager's scans."""
    waiting = [payload for payloads in cycle.sequences.values() for payload in payloads]
    if sounder := cycle.sounder:
        waiting += [payload for scan in range(sounder.scans) for payload in sounder.scan(scan)]
    if imager := cycle.imager:
        share = math.ceil(len(waiting) / imager.scans)
        for scan in range(imager.scans):
            yield from waiting[:share]
            del waiting[:share]
            yield from imager.scan(scan)
    yield from waiting
