"""PNG quicklooks, drawn from published files."""

from pathlib import Path

from grbstation.downlinks.grb.quicklooks.abi import AbiQuicklooks
from grbstation.downlinks.grb.quicklooks.lightning import draw_lightning
from grbstation.downlinks.grb.quicklooks.suvi import draw_sun
from grbstation.downlinks.grb.quicklooks.xray import XrayPlot
from grbstation.drawing import publish
from grbstation.formats.values import open_file
from grbstation.product import Identity


class Quicklooks:
    """Remembers a bounded amount between files: bands that wait for true colour, and recent X-ray flux."""

    def __init__(self) -> None:
        self._abi = AbiQuicklooks()
        self._xray = XrayPlot()

    def render(self, path: Path, identity: Identity) -> list[Path]:
        """Write the file's PNGs beside it, if it has any. Raises OSError if it cannot be read, or they be written."""
        drawn = identity.instrument in ("ABI", "SUVI", "GLM") or identity.product == "EXIS-L1b-SFXR"
        if not drawn or path.suffix != ".nc":
            return []
        with open_file(path) as file:
            if identity.instrument == "ABI":
                return self._abi.render(file, path, identity) if "Rad" in file else []
            draw = {"SUVI": draw_sun, "GLM": draw_lightning, "EXIS": self._xray.draw}[identity.instrument]
            image = draw(file, identity)
        return [publish(image, path.with_suffix(".png"))] if image else []
