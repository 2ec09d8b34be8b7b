"""One PLFRAME's equalized symbols to its BBFRAME."""

import functools
import math

import numpy as np

from grbstation.counters import Counters
from grbstation.dsp import snr
from grbstation.dsp.carrier import LONGEST_BLOCK, Burst, PhaseTracker
from grbstation.dsp.vector import aligned, round_up
from grbstation.dvbs2 import framing, mapping
from grbstation.dvbs2.fec import FecDecoder
from grbstation.dvbs2.frontend import BUFFER_SYMBOLS, BURST_AT, DATA_AT, HEADER_AT
from grbstation.dvbs2.ldpc import SOFT_SIZE
from grbstation.dvbs2.modes import HEADER_SYMBOLS, PILOT_PERIOD_SYMBOLS, PILOT_SYMBOLS, QPSK

# How far under the standard's threshold a frame is still tried. None decodes there in steady noise, but a burst of
# noise can spoil the reading more than the frame, so more is allowed after a good frame.
_HOPE_DB, _HOPE_AFTER_SUCCESS_DB = 0.3, 3.0
_MARGIN_DB = 0.5  # over the threshold, from which shorter filters and a simpler phase tracker do


@functools.cache
def burst_symbols(pls: int) -> int:
    """How many symbols from BURST_AT on cover a frame and the header after it."""
    return round_up(HEADER_AT - BURST_AT + framing.frame_symbols(pls) + HEADER_SYMBOLS, LONGEST_BLOCK)


@functools.lru_cache(maxsize=64)
def _known_symbols(pls: int, header_seen: bool, next_pls: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The values of the headers and pilots, and the position and length of each run of them."""
    length = framing.frame_symbols(pls)
    runs = [(HEADER_AT, framing.headers()[pls][: HEADER_SYMBOLS * header_seen])]
    if pls & 1 and not framing.is_dummy(pls):
        for at in range(PILOT_PERIOD_SYMBOLS, length - HEADER_SYMBOLS, PILOT_PERIOD_SYMBOLS + PILOT_SYMBOLS):
            runs.append((DATA_AT + at, framing.PILOT * framing.symbol_scrambler()[at : at + PILOT_SYMBOLS]))
    if next_pls is not None:
        runs.append((HEADER_AT + length, framing.headers()[next_pls]))
    return np.concatenate([values for _, values in runs]), np.array([(at, len(values)) for at, values in runs])


class FrameDecoder:
    """Call `begin` for each frame, and `take` each time that its symbols have been worked out."""

    def __init__(self, counts: Counters) -> None:
        self.phase = PhaseTracker(BURST_AT, BUFFER_SYMBOLS)
        self._decoders = functools.cache(lambda mode: FecDecoder(mode, counts))
        self._soft = aligned(SOFT_SIZE, np.int8)
        self._expected = aligned((2, BUFFER_SYMBOLS), np.float32)
        self._no_carrier = np.ones_like(self.phase.phasors)
        self._succeeded = False
        self.begin(0, True, None)

    def begin(self, pls: int, header_seen: bool, next_pls: int | None) -> None:
        self._known = _known_symbols(pls, header_seen, next_pls)
        self.mode = framing.mode_of(pls) or QPSK  # a dummy frame's symbols are QPSK points
        self._pilots, self._header_seen = bool(pls & 1), header_seen
        self.follows_success, self._succeeded = self._succeeded, self._succeeded and framing.is_dummy(pls)
        self.count = burst_symbols(pls)

    def take(self, symbols: np.ndarray, erased: float = 0.0, step_at: int = -1) -> None:
        """`erased` is how many of the symbols a pulse has taken. They do not count against Es/N0."""
        kept = max(1 - erased / self.count, 0.5)
        power, fourth = snr.moments(symbols, BURST_AT, self.count)
        self._note(symbols, power / kept, fourth / kept)
        self.erased, self._step_at, self.tracked = erased, step_at, False

    def take_strong(self, symbols: np.ndarray) -> None:
        """Take symbols that are expected to have margin, and track their phase in the same pass if that is possible."""
        header, order = self._known[0][:HEADER_SYMBOLS], 1 << self.mode.bits_per_symbol
        moments = None
        if self._header_seen:
            moments = self.phase.track_in_strides(symbols, self.count, order, header, HEADER_AT, self.esn0_db)
        if not moments:
            self.take(symbols)
            return
        self._note(symbols, *moments)
        self.erased, self._step_at, self.tracked = 0.0, -1, True

    @property
    def burst(self) -> Burst:
        order = 1 << self.mode.bits_per_symbol
        return Burst(self._symbols, self.count, order, *self._known, self._amplitude, self.esn0_db, self._step_at)

    @property
    def hopeful(self) -> bool:
        return self.esn0_db > self.mode.threshold_db - (_HOPE_AFTER_SUCCESS_DB if self.follows_success else _HOPE_DB)

    @property
    def has_margin(self) -> bool:
        return self.esn0_db > self.mode.threshold_db + _MARGIN_DB

    @property
    def failing_checks(self) -> int:
        return self._decoders(self.mode).failing_checks

    def track(self) -> None:
        self.phase.track(self.burst)
        self.tracked = True

    def decode(self) -> bytes | None:
        self.track()
        return self.decode_as_tracked()

    def decode_as_tracked(self) -> bytes | None:
        return self._decode() if self.hopeful else None

    def decode_alike(self) -> bytes | None:
        """Of a frame taken with no `begin`, because it is like the last. Its failure is not held against the signal."""
        if not self.tracked:
            self.track()
        frame, self._succeeded = self._decode(), True
        return frame

    def decode_again(self) -> bytes | None:
        """Estimate the phase from what the failed decoding made of the symbols, and decode with that."""
        self.phase.track_known(self.burst, self._remap(self._no_carrier))
        return self._decode()

    def expected_symbols(self) -> np.ndarray:
        """What was sent, as far as is known, in the phase that it arrived with."""
        if not self.tracked:
            self.track()
        if not self._demapped:
            self._demap()
        return self._remap(self.phase.phasors)

    def constellation(self, count: int) -> np.ndarray:
        symbols = self._symbols[:, DATA_AT : DATA_AT + count]
        carrier = np.repeat(self.phase.phasors[DATA_AT // 16 :][: count // 16], 16) if self.tracked else 1
        return ((symbols[0] + 1j * symbols[1]) * np.conj(carrier) / math.sqrt(self.power + 1e-12)).astype(np.complex64)

    def _note(self, symbols: np.ndarray, power: float, fourth: float) -> None:
        share = snr.signal_share(power, fourth)
        self.share_squared = 2 - fourth / power**2 if power > 1e-15 else 0.0  # unbiased
        self._symbols, self.power, self.esn0_db = symbols, power, snr.share_to_db(share)
        self._amplitude = math.sqrt(max(power * max(share, 0.1), 1e-12))
        self._demapped = self._decoded = False

    def _demap(self) -> None:
        mapping.demap(self.mode, self._pilots, self._symbols, self.phase.phasors, self._amplitude, self._soft)
        self._demapped = True

    def _decode(self) -> bytes | None:
        self._demap()
        self._decoded = True
        frame = self._decoders(self.mode).decode(self._soft, self.erased > 0, hasty=True)
        self._succeeded = frame is not None
        return frame

    def _remap(self, phasors: np.ndarray) -> np.ndarray:
        soft = self._decoders(self.mode).posterior() if self._decoded else self._soft
        mapping.remap(self.mode, self._pilots, soft, phasors, self._expected)
        return self._expected
