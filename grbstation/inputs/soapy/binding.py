"""Finding SoapySDR's binding, which comes from the system or conda and never from PyPI."""

import ctypes
import importlib
import importlib.util
import logging
import re
import sys
from collections.abc import Iterable
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

from grbstation.errors import StationError

log = logging.getLogger(__name__)

_FOLDERS = ("lib/python3*/site-packages", "lib64/python3*/site-packages", "lib/python3*/dist-packages")
_INSTALL = "sudo apt install --no-install-recommends"
_OURS = f"{sys.version_info.major}.{sys.version_info.minor}"
_PACKAGE_NAMES = {"lime": "lms7", "miri": "mirisdr"}
_PACKAGED = ("airspy", "bladerf", "hackrf", "lime", "miri", "rtlsdr", "uhd", "xtrx")


def system_folders() -> list[Path]:
    # A binding that was built by hand goes with drivers that were, so /usr/local comes before /usr.
    prefixes = dict.fromkeys(("/usr/local", sys.base_prefix, "/usr", "/opt/homebrew"))
    return [folder for prefix in prefixes for pattern in _FOLDERS for folder in sorted(Path(prefix).glob(pattern))]


def load_binding(folders: Iterable[Path] | None = None) -> ModuleType:
    """Takes the binding's two files alone: the system's other packages would shadow or break the environment's."""
    try:
        return importlib.import_module("SoapySDR")
    except ImportError:
        pass
    problem = (
        f"SoapySDR's Python binding is missing. On Debian or Ubuntu: {_INSTALL} python3-soapysdr. "
        "With conda: conda install -c conda-forge soapysdr. For one built by hand, put its folder in PYTHONPATH"
    )
    for folder in system_folders() if folders is None else folders:
        for extension in sorted(folder.glob("_SoapySDR*.so")):
            version = _python_version(extension)
            if version != _OURS or extension.name.removeprefix("_SoapySDR") not in EXTENSION_SUFFIXES:
                problem = (
                    f"SoapySDR's binding in {folder} is for Python {version}, but grbstation runs on Python {_OURS}. "
                    f"Install grbstation in an environment made by `python{version} -m venv`, "
                    "or take Python and soapysdr from conda-forge"
                )
                continue
            try:
                _load("_SoapySDR", extension)
                return _load("SoapySDR", folder / "SoapySDR.py")
            except (ImportError, OSError) as error:
                sys.modules.pop("_SoapySDR", None)
                sys.modules.pop("SoapySDR", None)
                problem = f"SoapySDR's binding in {folder} does not load ({error}): install it again"
    raise StationError(problem)


def _python_version(extension: Path) -> str:
    match = re.search(r"cpython-(3)(\d+)", extension.name) or re.search(r"python(3)\.(\d+)", str(extension.parent))
    return f"{match[1]}.{match[2]}" if match else _OURS


def _load(name: str, path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def find_driver(soapy: ModuleType, wanted: str) -> str:
    """The driver's name as SoapySDR spells it."""
    drivers: dict[str, str] = {}  # with what stopped each from loading
    for path in soapy.listModules():
        if not soapy.getLoaderResult(path) and (error := soapy.loadModule(path)) and "already loaded" not in error:
            log.warning("A SoapySDR module does not load: %s", error)
        for name, error in soapy.getLoaderResult(path).items():
            drivers[name] = drivers.get(name, error) and error  # of two copies, one is enough
    for name, error in drivers.items():
        if name.lower() == wanted.lower():
            if error:
                raise StationError(f"SoapySDR's {name} driver does not load: {error}")
            return name
    module = f"soapysdr-module-{_PACKAGE_NAMES.get(wanted.lower(), wanted.lower())}"
    fix = f"On Debian or Ubuntu: {_INSTALL} {module}" if wanted.lower() in _PACKAGED else "See docs/radios.md"
    raise StationError(f"SoapySDR has no driver {wanted!r}; it has {', '.join(sorted(drivers)) or 'none'}. {fix}")


def module_version(soapy: ModuleType, driver: str) -> str:
    """Empty if its module does not say."""
    paths = (path for path in soapy.listModules() if dict(soapy.getLoaderResult(path)).get(driver) == "")
    return next((str(soapy.getModuleVersion(path)) for path in paths), "")


def native_format(soapy: ModuleType, device: Any, channel: int) -> tuple[str, float]:
    """Its name and full scale. Release 0.8's binding cannot make this one call, so it goes to the library beneath."""
    library = ctypes.CDLL(soapy._SoapySDR.__file__)
    call, full_scale = library.SoapySDRDevice_getNativeStreamFormat, ctypes.c_double()
    call.restype = ctypes.c_void_p
    call.argtypes = [ctypes.c_void_p, ctypes.c_int, ctypes.c_size_t, ctypes.c_void_p]
    if not (text := call(int(device.this), soapy.SOAPY_SDR_RX, channel, ctypes.byref(full_scale))):
        return "", 0.0
    name = ctypes.string_at(text).decode(errors="replace")
    library.SoapySDR_free(ctypes.c_void_p(text))
    return name, full_scale.value


def relay_log(soapy: ModuleType) -> None:
    """Drivers would write colours, and a letter for each overflow, straight to standard error."""

    def relay(level: int, text: str) -> None:
        if level <= soapy.SOAPY_SDR_WARNING:
            log.warning("SoapySDR: %s", text.strip())

    soapy.registerLogHandler(relay)
