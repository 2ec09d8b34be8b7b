"""Soft bits to a BBFRAME: LDPC, then BCH, then the baseband descrambler."""

import numpy as np

from grbstation.counters import Counters
from grbstation.dvbs2.bch import Bch
from grbstation.dvbs2.framing import baseband_scrambler
from grbstation.dvbs2.ldpc import SOFT_SIZE, LdpcDecoder
from grbstation.dvbs2.modes import Mode

_NEARLY_DECODED = 120  # failing checks; with more, too many bits are wrong for BCH


class FecDecoder:
    def __init__(self, mode: Mode, counts: Counters) -> None:
        self._mode, self._counts = mode, counts
        self._ldpc, self._bch = LdpcDecoder(mode), Bch(mode)
        self._posterior = np.zeros(SOFT_SIZE, np.int8)
        self.failing_checks = 0

    def decode(self, soft: np.ndarray) -> bytes | None:
        iterations, self.failing_checks = self._ldpc.decode(soft)
        self._counts["ldpc_iterations"] += iterations
        if self.failing_checks > _NEARLY_DECODED:
            return None
        changed = self._ldpc.decide(soft)
        codeword = self._ldpc.information
        wrong = self._bch.find_errors(codeword)
        if wrong is None or (wrong and not self._confirm(wrong)):
            return None
        for bit in wrong:
            codeword[bit // 8] ^= 0x80 >> bit % 8
        if not codeword[:16].any() and not codeword.any():  # silence decodes as zeros, which both codes accept
            return None
        self._counts["ldpc_corrected_bits"] += changed
        self._counts["bch_corrected_bits"] += len(wrong)
        size = self._mode.bbframe_bytes
        return (codeword[:size] ^ baseband_scrambler(size)).tobytes()

    def posterior(self) -> np.ndarray:
        """The soft bits as the last decoding left them, whether or not it succeeded."""
        self._ldpc.posterior(self._posterior)
        return self._posterior

    def _confirm(self, wrong: list[int]) -> bool:
        """Given too many errors, BCH finds a wrong codeword once in 100,000 frames. That breaks more LDPC checks."""
        soft = self.posterior()
        soft[wrong] = ~soft[wrong]
        return self._ldpc.failing_checks(soft) <= self.failing_checks or len(wrong) <= self._mode.bch_errors // 2
