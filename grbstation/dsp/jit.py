"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any

import numba

from grbstation.dsp.cache import KernelCache

# Sums may be reordered, so that they vectorize, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function when it is first called, without the GIL, and keep it on disk."""
    dispatcher: Any = numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)  # type: ignore[call-overload]
    dispatcher._cache = KernelCache(function, allocates=options.get("_nrt", True))
    return dispatcher


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that does not allocate. It counts no references to its arrays, so calls and slices cost less."""
    return kernel(function, _nrt=False)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it. It may take and return vectors, and may not allocate."""
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)  # type: ignore[call-overload]
