"""The folders that a pipeline needs, checked before anything starts."""

import errno
import fcntl
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from grbstation.archive.database import STATE_FOLDER
from grbstation.config.settings import OutputSettings, Settings
from grbstation.errors import StationError
from grbstation.sandbox import explain

_MAX_SOCKET_FOLDER_BYTES = 70  # the path of a Unix socket has room for 107
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def check_writable(folder: Path, role: str, full_is_fine: bool = False) -> None:
    """Make the folder if need be, and really write to it: permission bits do not tell of a read-only mount."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"\0")
    except OSError as error:
        if not (full_is_fine and error.errno in _DISK_FULL):
            reason = "it is a file" if folder.is_file() else explain(error, folder, writing=True)
            raise StationError(f"the {role} folder {folder} is not writable: {reason}") from None


def check_folders(settings: Settings, live: bool) -> None:
    if settings.record:
        check_writable(settings.record.folder, "record", live)
    if settings.output:
        check_writable(settings.output.folder, "output", live)
        check_min_free(settings.output)


def check_min_free(output: OutputSettings) -> None:
    disk_bytes = shutil.disk_usage(nearest_existing(output.folder)).total
    if output.retention.min_free and output.retention.min_free >= disk_bytes:
        raise StationError(
            f"min_free is more than the whole disk of {output.folder}, which has {disk_bytes / 1e9:.3g} GB"
        )


def nearest_existing(path: Path) -> Path:
    return next(each for each in (path.absolute(), *path.absolute().parents) if os.path.lexists(each))


def spool_folder(output: OutputSettings, live: bool) -> Path:
    return output.spool or output.folder / STATE_FOLDER / ("spool" if live else "replay")


@contextmanager
def claim_spool(first: Path, live: bool) -> Iterator[Path]:
    """A spool that no other pipeline is using. Replays into one folder each get their own."""
    for number in itertools.count(1):
        spool = first if number == 1 else first.with_name(f"{first.name}-{number}")
        check_writable(spool, "spool", live)
        with ExitStack() as stack:
            descriptor = os.open(spool, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if live:
                    raise StationError(f"another grbstation is already using the spool {spool}") from None
                continue
            except OSError:  # some network file systems have no locks
                pass
            yield spool
            return


def socket_folder() -> tempfile.TemporaryDirectory[str]:
    """Private, and in memory if possible, so that it can be made on a full disk."""
    places = (
        os.environ.get("RUNTIME_DIRECTORY"),
        os.environ.get("XDG_RUNTIME_DIR"),
        "/dev/shm",
        os.environ.get("TMPDIR"),
    )
    usable = (
        place
        for place in places
        if place and len(os.fsencode(place)) < _MAX_SOCKET_FOLDER_BYTES and os.access(place, os.W_OK)
    )
    return tempfile.TemporaryDirectory(prefix="grbstation-", dir=next(usable, "/tmp"), ignore_cleanup_errors=True)
