"""A GVAR transmitter, and a check of a station's output against what it sent.

    broadcast = Broadcast(seconds=20, seed=1, start=datetime(2026, 6, 1, 8, tzinfo=UTC), version=3)
    broadcast.records()      # 32,786-byte records: joined, they are a .gvar file
    broadcast.symbols()      # arrays of ±1, for Channel(BIT_RATE, sample_rate_hz, impairments, ROLL_OFF).transmit
    broadcast.check(folder)  # a Verdict: how many products match, and a line for each that does not

Every 20 seconds hold a whole Imager frame, a whole Sounder frame, text and each kind of Block 11. A shorter run
has smaller frames, still whole: from 0.6 s an Imager frame, from 1.6 s a Sounder frame, and from 4.2 s enough
scans for SatDump to save a picture.
"""

from grbstation.downlinks.gvar.blocks.coding import BIT_RATE
from grbstation.downlinks.gvar.simulate.blocks import ROLL_OFF
from grbstation.downlinks.gvar.simulate.broadcast import VERSIONS, Broadcast
from grbstation.downlinks.gvar.simulate.check import Verdict

# GVAR has no error correction: at 10 dB one block in eight has an error, and at this level one in billions.
ESN0_DB = 16.0

__all__ = ["BIT_RATE", "ESN0_DB", "ROLL_OFF", "VERSIONS", "Broadcast", "Verdict"]
