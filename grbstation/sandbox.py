"""Naming the service's sandbox where it is why a path cannot be used. The system only says "read-only" or "denied"."""

import errno
import os
from pathlib import Path

STATE_DIRECTORY = Path("/var/lib/grbstation")
_HOMES = ("/home", "/root", "/run/user")


def is_in_a_home(path: Path) -> bool:
    return any(path.absolute().is_relative_to(home) for home in _HOMES)


def remedy(path: Path, writing: bool = True) -> str:
    lines = ["ProtectHome=read-only"] * is_in_a_home(path) + [f"ReadWritePaths={path.absolute()}"] * writing
    return f"add {' and '.join(lines)} under [Service] with `systemctl edit grbstation`"


def explain(error: OSError, path: Path, writing: bool = False) -> str:
    """The system's reason, and the sandbox if that may be behind it."""
    reason = error.strerror or str(error)
    is_hidden = is_in_a_home(path) and error.errno in (errno.EACCES, errno.ENOENT) and "INVOCATION_ID" in os.environ
    if is_hidden or (writing and error.errno == errno.EROFS):
        return f"{reason}. If the service's sandbox is the cause, {remedy(path, writing)}"
    return reason
