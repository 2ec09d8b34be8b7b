"""The demo's broadcast: every kind of product in a few seconds."""

from collections.abc import Iterator

from grbstation.downlinks.grb.simulate.bands import BANDS
from grbstation.downlinks.grb.simulate.info import DOCUMENTS
from grbstation.downlinks.grb.simulate.instruments import Instruments
from grbstation.downlinks.grb.simulate.sending import Transmission, polarization_of
from grbstation.downlinks.grb.simulate.suvi import LINES
from grbstation.downlinks.grb.simulate.timeline import RECORD_SLOTS, at_once

SHOWCASE_S = 8.0  # at most, on each polarization

# A full disk of band 2 takes three minutes to send, so these come on an 8 km grid, which the real ABI does not have.
_SMALL_DISK_BANDS, _SMALL_DISK_FINENESS = (1, 2, 3, 9), 0.25
_XRAY_FILES = 10  # enough to show a flare


def showcase(instruments: Instruments, polarization: str) -> Iterator[Transmission]:
    # Short name, start, duration, and the fineness if it is not the band's own.
    programme: list[tuple[str, float, float, float | None]] = [
        *(("EXIS-L1b-SFXR", -30.0 * back, 30, None) for back in range(_XRAY_FILES, 1, -1)),
        *((slot.short_name, -slot.duration_s, slot.duration_s, None) for slot in RECORD_SLOTS),
        *((name, 0, 0, None) for name in DOCUMENTS),
        *((f"ABI-L1b-RadM1-M6C{band:02}", -32.5, 5.7, None) for band in BANDS),
        *((f"ABI-L1b-RadF-M6C{band:02}", -579.6, 570.8, _SMALL_DISK_FINENESS) for band in _SMALL_DISK_BANDS),
        ("ABI-L1b-RadF-M6C14", -579.6, 570.8, None),
        ("ABI-L1b-RadC-M6C13", -222.7, 157.8, None),
        *((name, -55.0 + 10 * place, 1, None) for place, name in enumerate(LINES)),
    ]
    products = ((instruments.identity(name, at_s, for_s), fineness) for name, at_s, for_s, fineness in programme)
    return at_once(
        instruments.steps(identity, fineness)
        for identity, fineness in products
        if identity.instrument == "INFO" or polarization_of(identity) == polarization
    )
