"""Recognizing, by content, the framing of a byte stream that is already demodulated."""

from grbstation import downlinks
from grbstation.downlinks.framing import Deframer

# Several of the largest units, so that a stream that starts mid-frame is recognized too.
DETECTION_BYTES = 1 << 17


def open_deframer(framing: str) -> Deframer:
    return downlinks.find_framing(framing).deframer()


def detect_file_framing(data: bytes) -> str | None:
    """The same among the downlinks that come only as files, which this loads."""
    framings = (framing for each in downlinks.every() if not each.signal for framing in each.framings)
    return next((each.name for each in framings if each.recognizes(data)), None)


def detect_framing(data: bytes) -> str | None:
    """The broadcasts' framing that `data` has; None if it looks like none, as IQ samples do."""
    framings = [framing for each in downlinks.broadcasts() for framing in each.framings]
    return next((each.name for each in sorted(framings, key=lambda each: each.is_bare) if each.recognizes(data)), None)
