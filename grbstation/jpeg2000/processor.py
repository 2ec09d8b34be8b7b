"""Which vector instructions the kernels are compiled with."""

import platform

from numba import config
from numba.core.codegen import get_host_cpu_features


def instruction_set() -> str | None:
    """`avx512`, `avx2`, `ssse3` or `neon`; None where there is no table look-up, and so no lock-step decoder."""
    machine = platform.machine().lower()
    if machine in ("aarch64", "arm64"):
        return "neon"
    if machine not in ("x86_64", "amd64"):
        return None
    named, listed = config.CPU_NAME, config.CPU_FEATURES  # type: ignore[attr-defined]
    features = set((get_host_cpu_features() if listed is None else listed).split(","))
    # NUMBA_CPU_NAME alone leaves the host's features on, though whoever sets it wants that processor's path.
    if {"+avx512vbmi", "+avx512vl"} <= features and (listed is not None or not named):
        return "avx512"
    return next((name for name in ("avx2", "ssse3") if f"+{name}" in features), None)
