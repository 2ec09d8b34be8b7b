"""Keeps compiled kernels on disk: a file for each kernel, signature and processor.

numba's own cache misses a change in an imported module, fails on a read-only install, imports scipy on every start,
and is made of pickles.
"""

import contextlib
import functools
import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, funcdesc, types
from numba.core.environment import Environment
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (grbstation[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_RESULT_TYPES = {str(kind): kind for kind in (types.none, types.boolean, *types.number_domain)}
# What numba needs in order to find a function in its object code.
_DESCRIPTOR_FIELDS = ("native", "modname", "qualname", "unique_name", "doc", "args", "kws", "abi_tags", "uid")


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


def _result_name(kind: Any) -> Any:
    return [_result_name(member) for member in kind] if isinstance(kind, (types.Tuple, types.UniTuple)) else str(kind)


def _result_type(name: Any) -> Any:
    return types.Tuple([_result_type(member) for member in name]) if isinstance(name, list) else _RESULT_TYPES[name]


def _pack(compiled: Any) -> bytes:
    """A line of JSON, the object code, and the bitcode that other kernels link to."""
    library, _, (code, bitcode) = compiled.library.serialize_using_object_code()
    header = {
        "library": library,
        "code_bytes": len(code),
        "result": _result_name(compiled.signature.return_type),
        "descriptor": {field: getattr(compiled.fndesc, field) for field in _DESCRIPTOR_FIELDS},
        "symbol": compiled.fndesc.mangled_name,
    }
    return json.dumps(header).encode() + b"\n" + code + bitcode


def _unpack(body: bytes, arguments: tuple[Any, ...], context: Any) -> Any:
    line, _, binary = body.partition(b"\n")
    header = json.loads(line)
    result, size = _result_type(header["result"]), header["code_bytes"]
    descriptor = funcdesc.PythonFunctionDescriptor(
        **header["descriptor"],
        typemap=None,
        calltypes=None,
        restype=result,
        argtypes=arguments,
        mangler=context.mangler,
    )
    if descriptor.mangled_name != header["symbol"]:
        return None
    library = header["library"], "object", (binary[:size], binary[size:])
    environment = Environment.from_fndesc(descriptor)
    return compiler.CompileResult._rebuild(
        context, library, descriptor, environment, result(*arguments), False, (), "", [], ()
    )


class KernelCache(caching.NullCache):
    """A file is the sources' stamp, the digest of the rest, and the compiled kernel."""

    def __init__(self, function: Callable[..., Any], allocates: bool = True) -> None:
        self._allocates = allocates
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
        if self._allocates:  # numba compiles its memory manager afresh in each process
            rtsys.initialize(target_context)
        try:
            return _unpack(stored[64:], tuple(sig), target_context)
        except (AttributeError, KeyError, TypeError):  # another result type or numba: the kernel is compiled instead
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path is None or self._stamp is None or cres.library.has_dynamic_globals:
            return
        body = _pack(cres)
        partial = path.with_suffix(f".{os.getpid()}")
        try:
            partial.write_bytes(self._stamp + hashlib.sha256(body).digest() + body)
            partial.replace(path)
        except OSError:  # a full disk only costs a compilation at the next start
            with contextlib.suppress(OSError):
                partial.unlink()
