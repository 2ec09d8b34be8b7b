"""The decorators that compile kernels, and the disk cache that keeps them.

numba's own cache misses a change in an imported module, fails on a read-only install, and imports scipy on
every start. This one keeps a file for each kernel, signature and processor.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (grbstation[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

# Sums may be reordered, so that they vectorize, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function when it is first called, without the GIL, and keep it on disk."""
    dispatcher: Any = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    dispatcher._cache = _DiskCache(function)
    return dispatcher


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it. It may take and return vectors, and may not allocate."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)  # type: ignore[call-overload]


def _candidate_folders() -> Iterator[Path]:
    for variable, below in (("NUMBA_CACHE_DIR", "grbstation"), ("CACHE_DIRECTORY", "kernels")):
        if value := os.environ.get(variable):
            yield Path(value.split(os.pathsep)[0], below)
    if value := os.environ.get("XDG_CACHE_HOME"):
        yield Path(value, "grbstation/kernels")
    yield _PACKAGE / "__pycache__/kernels"
    with contextlib.suppress(RuntimeError):  # a service's user may have no home
        yield Path.home() / ".cache/grbstation/kernels"
    with contextlib.suppress(OSError):
        shared = Path(tempfile.gettempdir(), f"grbstation-kernels-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        # The cache holds machine code, so nobody else may be able to write to it.
        if shared.lstat().st_uid == os.getuid() and not shared.lstat().st_mode & 0o077:
            yield shared


@functools.cache
def cache_folder() -> Path | None:
    """The first folder that can be written to. With none, kernels are compiled at every start."""
    for folder in _candidate_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@functools.cache
def _read_module(path: Path) -> tuple[bytes, list[Path]]:
    """A module's digest, and the modules of this package that it imports."""
    source = path.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source.decode(errors="replace")):
        base = _PACKAGE.parent.joinpath(*module.split("."))
        imported += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(source).digest(), [file for file in imported if file.is_file()]


@functools.cache
def _source_stamp(path: Path) -> bytes:
    """A digest of every module whose code or constants can have been compiled into this module's kernels."""
    modules = [path]
    for module in modules:
        modules += [found for found in dict.fromkeys(_read_module(module)[1]) if found not in modules]
    return hashlib.sha256(b"".join(_read_module(module)[0] for module in modules)).digest()


class _DiskCache(caching.NullCache):
    """A file is the sources' stamp, the digest of the rest, and numba's own form of the compiled kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        source = Path(function.__code__.co_filename)
        # Taken at import, so that an upgrade under a running station cannot label old code as new.
        self._stamp = _source_stamp(source) if source.is_file() and not function.__closure__ else None

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        if folder is None or self._stamp is None:
            return None
        checked = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
        key = (str(signature), codegen.magic_tuple(), numba.__version__, sys.version, checked)
        return folder / f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        try:
            stored = path.read_bytes() if path else b""
        except OSError:
            return None
        if stored[:32] != self._stamp or stored[32:64] != hashlib.sha256(stored[64:]).digest():
            return None
        rtsys.initialize(target_context)
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(stored[64:]))

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path is None or self._stamp is None or cres.library.has_dynamic_globals:
            return
        body = serialize.dumps(cres._reduce())
        partial = path.with_suffix(f".{os.getpid()}")
        try:
            partial.write_bytes(self._stamp + hashlib.sha256(body).digest() + body)
            partial.replace(path)
        except OSError:  # a full disk only costs a compilation at the next start
            with contextlib.suppress(OSError):
                partial.unlink()
