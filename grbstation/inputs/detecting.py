"""A deframer for a live stream, which finds the framing by itself and follows a change of it."""

from collections import Counter

from grbstation.downlinks.framing import Deframer
from grbstation.inputs.framing import DETECTION_BYTES, detect_framing, open_deframer

# Looking costs a few milliseconds, so a stream in trouble is looked at about twice a second.
_BYTES_BETWEEN_LOOKS = 8 * DETECTION_BYTES


class DetectingDeframer:
    def __init__(self) -> None:
        self.framing: str | None = None
        self._deframer: Deframer | None = None
        self._earlier_counts: Counter[str] = Counter()
        self._earlier_losses: Counter[str] = Counter(unrecognized_bytes=0)
        self._recent = bytearray()
        self._since_look = 0
        self._health = (0, 0)  # units found and losses at the last look
        self._units = 0

    @property
    def counts(self) -> dict[str, int]:
        return _added(self._earlier_counts, self._deframer.counts if self._deframer else {})

    @property
    def losses(self) -> dict[str, int]:
        return _added(self._earlier_losses, self._deframer.losses if self._deframer else {})

    def feed(self, data: bytes) -> list[bytes]:
        self._recent += data
        self._since_look += len(data)
        if self._deframer is None:
            return self.flush() if self._since_look >= DETECTION_BYTES else []
        units = self._deframer.feed(data)
        self._units += len(units)
        del self._recent[:-DETECTION_BYTES]
        if self._since_look >= _BYTES_BETWEEN_LOOKS:
            self._look_again(self._deframer)
        return units

    def flush(self) -> list[bytes]:
        """Decide on what has come so far, as the stream has paused."""
        if self._deframer or not self._since_look:
            return []
        self._since_look = 0
        if framing := detect_framing(bytes(self._recent)):
            self.framing, self._deframer = framing, open_deframer(framing)
            return self._deframer.feed(bytes(self._recent))
        self._earlier_losses["unrecognized_bytes"] += max(0, len(self._recent) - DETECTION_BYTES)
        del self._recent[:-DETECTION_BYTES]
        return []

    def close(self) -> list[bytes]:
        """No more will come, so what is still not recognized is lost."""
        units = self.flush()
        self._earlier_losses["unrecognized_bytes"] += 0 if self._deframer else len(self._recent)
        return units

    def _look_again(self, deframer: Deframer) -> None:
        (units, losses), self._health = self._health, (self._units, sum(deframer.losses.values()))
        self._since_look = 0
        troubled = self._units == units or self._health[1] > losses
        if troubled and (framing := detect_framing(bytes(self._recent))) and framing != self.framing:
            self._earlier_counts.update(deframer.counts)
            self._earlier_losses.update(deframer.losses)
            self.framing, self._deframer = framing, open_deframer(framing)


def _added(earlier: Counter[str], now: dict[str, int]) -> dict[str, int]:
    return {name: earlier[name] + now.get(name, 0) for name in (*earlier, *now)}
