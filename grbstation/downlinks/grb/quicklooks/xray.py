"""The Sun's X-ray flux over the last two hours, against the flare classes."""

import h5py
import numpy as np
from PIL import Image

from grbstation.downlinks.grb.naming import EPOCH
from grbstation.drawing import captioned
from grbstation.formats.values import is_simulated, unpack
from grbstation.product import Identity
from grbstation.viewing.charts import Chart, draw_chart

HISTORY_S = 7200
CHANNELS = (("xrsa", "XRS-A, 0.05-0.4 nm", (90, 170, 255)), ("xrsb", "XRS-B, 0.1-0.8 nm", (255, 110, 80)))

_CLASSES = "ABCMX"  # a decade each, from 1e-8 W m-2
_GAP_S = 2.5  # a longer step is a lost report, and breaks the line
CHART = Chart("X-rays", "W m⁻²", [each[1:] for each in CHANNELS], decades=(-9, -3), classes=_CLASSES)


def flare_class(flux_w_m2: float) -> str:
    """Such as M4.2."""
    mantissa, exponent = f"{flux_w_m2:.1e}".split("e")
    place = min(max(int(exponent) + 8, 0), len(_CLASSES) - 1)
    return f"{_CLASSES[place]}{float(mantissa) * 10.0 ** (int(exponent) + 8 - place):.1f}"


class XrayPlot:
    def __init__(self) -> None:
        self._platform: str | None = None
        self._simulated = False
        self._history = np.zeros((0, 3))  # rows of time, XRS-A and XRS-B

    def draw(self, file: h5py.File, identity: Identity) -> Image.Image | None:
        needed = ["time", *(name for channel, _, _ in CHANNELS for name in _variables(channel))]
        if not all(name in file for name in needed):
            return None
        if identity.platform and identity.platform != self._platform:
            self._platform, self._history = identity.platform, self._history[:0]
        if identity.platform and is_simulated(file) != self._simulated:
            self._simulated, self._history = not self._simulated, self._history[:0]
        start_s, rows = identity.start.timestamp(), read_flux(file)
        rows = rows[np.abs(rows[:, 0] - start_s) < HISTORY_S / 2]
        end_s = rows[:, 0].max(initial=start_s + 1)
        rows = np.concatenate([rows, self._history[np.abs(self._history[:, 0] - end_s) < HISTORY_S]])
        self._history = rows[np.unique(rows[:, 0], return_index=True)[1]][-2 * HISTORY_S :]

        shown = self._history[self._history[:, 0] <= end_s]
        long = shown[shown[:, 2] > 0, 2]
        title = f": {flare_class(long[-1])}, peak {flare_class(long.max())}" if len(long) else ": no data"
        image = draw_chart(CHART, shown, shown[:, 0].min(initial=start_s), end_s, _GAP_S)
        return captioned(image, f"EXIS X-ray flux{title}", identity, simulated=self._simulated)


def read_flux(file: h5py.File) -> np.ndarray:
    """Rows of seconds since 1970, XRS-A and XRS-B."""
    times = unpack(file["time"]) + EPOCH.timestamp()
    return np.column_stack([times, *(_primary(file, channel) for channel, _, _ in CHANNELS)])


def _variables(channel: str) -> tuple[str, str, str]:
    return f"primary_{channel}", f"irradiance_{channel}1", f"irradiance_{channel}2"


def _primary(file: h5py.File, channel: str) -> np.ndarray:
    """Each band has a detector for the quiet Sun and one for flares, and a flag that says which to believe."""
    flag, quiet, flaring = (unpack(file[name]) for name in _variables(channel))
    flux = np.where(flag == 1, flaring, quiet)
    return np.where((flux > 0) & (flux < 1), flux, np.nan)
