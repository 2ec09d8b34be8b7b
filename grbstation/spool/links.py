"""Giving a spool file a second name."""

import os
import shutil
from pathlib import Path


def link(source: Path, path: Path) -> bool:
    """False if that cannot be done: the name may be on another disk, or the file system may have no links."""
    try:
        os.link(source, path)
    except OSError:
        return False
    return True


def link_or_copy(source: Path, path: Path) -> None:
    if not link(source, path):
        shutil.copyfile(source, path)
