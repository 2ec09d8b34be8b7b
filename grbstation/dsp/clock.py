"""The transmitter's symbol clock, as seen in the radio's samples."""

import math

# How fast the rate may wander, as the variance that it gains each symbol: 0.03 ppm over a DVB-S2 frame.
_WANDER = 3e-8**2 / 32_490
_GATE = 5.0  # standard deviations, past which a measurement means that samples were lost


class SymbolClock:
    """A Kalman filter of a marked symbol's position, `sample + offset`, and of the samples a symbol.

    The whole part is an integer, so nothing loses precision however long the stream. Variances are in symbols².
    """

    def __init__(self, sample: int, offset: float, step: float, variance: float, baseline_symbols: int) -> None:
        self.sample, self.offset, self.step = sample, offset, step
        self._position_variance, self._covariance = variance, 0.0
        self._rate_variance = 2 * variance / baseline_symbols**2
        self._jumped = False
        self._move(0.0)

    def advance(self, symbols: int) -> None:
        """Mark the symbol that lies this far on."""
        self._position_variance += symbols * (2 * self._covariance + symbols * self._rate_variance)
        self._covariance += symbols * self._rate_variance
        self._rate_variance += symbols * _WANDER
        self._move(symbols * self.step)

    def correct(self, error_samples: float, variance: float) -> float:
        """Take a measurement of how far the marked symbol lies past its position.

        Return the part of the correction that built up evenly since the last mark, which is none of a jump.
        """
        expected = self._position_variance + variance
        if (error_samples / self.step) ** 2 > _GATE**2 * expected:
            # One jump is lost samples. Two running mean that the rate is wrong.
            self._rate_variance += (300e-6 if self._jumped else 0.5e-6) ** 2
            self._position_variance, self._covariance, self._jumped = variance, 0.0, True
            self._move(error_samples)
            return 0.0
        position_gain, rate_gain = self._position_variance / expected, self._covariance / expected
        self.step += rate_gain * error_samples
        self._rate_variance -= rate_gain * self._covariance
        self._position_variance *= 1 - position_gain
        self._covariance *= 1 - position_gain
        self._jumped = False
        self._move(position_gain * error_samples)
        return position_gain * error_samples

    def _move(self, samples: float) -> None:
        whole = math.floor(self.offset + samples)
        self.sample += whole
        self.offset += samples - whole
