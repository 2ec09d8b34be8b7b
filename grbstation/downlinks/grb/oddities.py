"""Ways in which the broadcast may differ from the guide and still be understood.

Each is counted under its name in lower case, and its words go into the warning of the file that it touched.
"""

from collections.abc import Callable
from enum import Enum


class Oddity(Enum):
    INEXACT_TIMES = "the payloads' product times differ by a fraction of a second"
    UNUSABLE_TIMES = "the payloads' product time does not tell one product from the next"
    REPAIRED_METADATA = "the metadata was not well-formed XML, and was repaired"
    SENSELESS_METADATA = "some of the metadata made no sense, and is fill or absent"
    UNSIZED_SZIP = "SZIP data did not give its size"
    LONGER_PAYLOADS = "payloads were longer than the known layout, and the rest was ignored"
    UNNUMBERED_REPORTS = "the reports were not numbered, so they are in order of arrival"
    STRAY_REPORTS = "reports whose numbers were taken, or far past the end, were left out"
    ODD_BLOCK_HEADERS = "a block's header did not give the size of its data"
    IMPOSSIBLE_COUNTS = "pixels with counts that the instrument cannot send were made fill"
    OFFSET_FLAGS = "the quality flags were offset by half their range, which was taken off"
    UNREADABLE_FLAGS = "some quality flags could not be read, and are fill"

    @property
    def counter(self) -> str:
        return self.name.lower()


Note = Callable[[Oddity], None]


def ignore(oddity: Oddity) -> None:
    """For a caller that has nobody to tell."""
