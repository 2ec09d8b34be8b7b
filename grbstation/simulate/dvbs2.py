"""The DVB-S2 transmitter: BBFRAMEs to PLFRAME symbols."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from grbstation.dvbs2 import framing
from grbstation.dvbs2.bch import Bch
from grbstation.dvbs2.modes import DUMMY_FRAME_SYMBOLS, HEADER_SYMBOLS, MODES
from grbstation.errors import StationError


class Modulator:
    """Makes complex64 symbols of unit power, a frame at a time. `modulation` is "qpsk" or "8psk"."""

    def __init__(self, modulation: str = "qpsk", pilots: bool = False) -> None:
        if modulation.lower() not in MODES:
            raise StationError(f"unknown modulation {modulation!r}: choose {' or '.join(MODES)}")
        self.mode = MODES[modulation.lower()]
        self.symbol_rate_hz = self.mode.symbol_rate_hz
        self.bbframe_bytes = self.mode.bbframe_bytes
        self.frame_symbols = self.mode.frame_symbols(pilots)
        self._header = framing.headers()[framing.pls_code(self.mode, pilots)]
        self._positions = framing.data_positions(self.mode, pilots) if pilots else slice(None)
        self._constellation = framing.constellation(self.mode)
        self._bch = Bch(self.mode)

    def modulate(self, bbframe: bytes) -> np.ndarray:
        """The PLFRAME that carries a whole, unscrambled BBFRAME."""
        bits = self.encode_ldpc(self.encode_bch(self.scramble(bbframe)))
        columns = bits.reshape(-1, 2).T if self.mode.bits_per_symbol == 2 else bits.reshape(3, -1)
        values = columns[0]
        for column in columns[1:]:
            values = values + values + column
        body = np.full(self.frame_symbols - HEADER_SYMBOLS, framing.PILOT)
        body[self._positions] = self._constellation.take(values)
        return _plframe(self._header, body)

    def dummy(self) -> np.ndarray:
        """A dummy PLFRAME, which a transmitter sends when it has no data."""
        return _plframe(framing.headers()[0], np.full(DUMMY_FRAME_SYMBOLS - HEADER_SYMBOLS, framing.PILOT))

    def scramble(self, bbframe: bytes) -> np.ndarray:
        if len(bbframe) != self.bbframe_bytes:
            raise ValueError(f"a {self.mode.name} BBFRAME has {self.bbframe_bytes} bytes, not {len(bbframe)}")
        return np.frombuffer(bbframe, np.uint8) ^ framing.baseband_scrambler(self.bbframe_bytes)

    def encode_bch(self, scrambled: np.ndarray) -> np.ndarray:
        return np.concatenate([scrambled, np.frombuffer(self._bch.parity(scrambled), np.uint8)])

    def encode_ldpc(self, bch_codeword: np.ndarray) -> np.ndarray:
        """The 64,800 bits of the LDPC codeword, one to a byte."""
        bits = np.unpackbits(bch_codeword)
        rotations = sliding_window_view(np.tile(bits.reshape(-1, framing.GROUP_BITS), 2), framing.GROUP_BITS, axis=1)
        layers = framing.ldpc_layers(self.mode)
        sums = np.bitwise_xor.reduce(rotations[layers[..., 0], layers[..., 1]], axis=1)
        return np.concatenate([bits, np.bitwise_xor.accumulate(sums.T.ravel())])


def _plframe(header: np.ndarray, body: np.ndarray) -> np.ndarray:
    return np.concatenate([header, body * framing.symbol_scrambler()[: len(body)]])
