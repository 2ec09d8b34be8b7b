"""Soft bits to a BBFRAME: LDPC, then BCH, then the baseband descrambler."""

import numpy as np

from grbstation.counters import Counters
from grbstation.dvbs2.bch import Bch
from grbstation.dvbs2.framing import baseband_scrambler
from grbstation.dvbs2.ldpc import SOFT_SIZE, LdpcDecoder
from grbstation.dvbs2.modes import Mode

_NEARLY_DECODED = 120  # failing checks; with more, too many bits are wrong for BCH
_NEARLY_DECODED_WITH_ERASURES = 1_500


class FecDecoder:
    def __init__(self, mode: Mode, counts: Counters) -> None:
        self._mode, self._counts = mode, counts
        self._ldpc, self._bch = LdpcDecoder(mode), Bch(mode)
        self._posterior = np.zeros(SOFT_SIZE, np.int8)
        self._message = self._ldpc.information[: mode.bbframe_bytes]
        self._scrambler = baseband_scrambler(mode.bbframe_bytes)
        self._silence = self._scrambler.tobytes()  # silence decodes as zeros, which both codes accept
        self._frame = np.zeros_like(self._message)
        self.failing_checks = 0

    def decode(self, soft: np.ndarray, erasures: bool = False, hasty: bool = False) -> bytes | None:
        """With `erasures`, checks may fail only because a run of parity bits is missing, which harms nothing.

        If `hasty`, the last wrong bit or two are left to BCH, which costs less than another iteration.
        """
        self._soft, self._mended = soft, -1
        iterations, self.failing_checks = self._ldpc.decode(soft, self._mend_two if hasty else None)
        counts = self._counts
        counts["ldpc_iterations"] += iterations
        if self._mended < 0:
            if self.failing_checks > (_NEARLY_DECODED_WITH_ERASURES if erasures else _NEARLY_DECODED):
                return None
            if not (self._mend_two() or self._mend_more()):
                return None
        np.bitwise_xor(self._message, self._scrambler, out=self._frame)
        frame = self._frame.tobytes()
        if frame == self._silence:
            return None
        counts["ldpc_corrected_bits"] += self._changed
        counts["bch_corrected_bits"] += self._mended
        return frame

    def posterior(self) -> np.ndarray:
        """The soft bits as the last decoding left them, whether or not it succeeded."""
        self._ldpc.posterior(self._posterior)
        return self._posterior

    def _mend_two(self) -> bool:
        self._changed = self._ldpc.decide(self._soft)
        self._mended = self._bch.mend_two(self._ldpc.information)
        return self._mended >= 0

    def _mend_more(self) -> bool:
        codeword = self._ldpc.information
        wrong = self._bch.find_errors(codeword)
        if wrong is None or not self._confirm(wrong):
            return False
        for bit in wrong:
            codeword[bit // 8] ^= 0x80 >> bit % 8
        self._mended = len(wrong)
        return True

    def _confirm(self, wrong: list[int]) -> bool:
        """Given too many errors, BCH finds a wrong codeword once in 100,000 frames. That breaks more LDPC checks."""
        soft = self.posterior()
        soft[wrong] = ~soft[wrong]
        return self._ldpc.failing_checks(soft) <= self.failing_checks or len(wrong) <= self._mode.bch_errors // 2
