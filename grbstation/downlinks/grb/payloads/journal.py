"""The payloads of an unfinished product, kept on disk so that a new process can take it up."""

import contextlib
import re
import struct
from collections.abc import Iterator
from pathlib import Path

from grbstation.downlinks.grb.payloads.segments import Payload
from grbstation.spool.log import Log

OPEN = ".journal"
DORMANT = ".dormant"  # its product was published without metadata, and more of it may yet come
UNKNOWN = "unknown.payloads"  # the journal of what belongs to no product
MAX_RECOVERY_TRIES = 3
_TRIES = "recovery-tries"  # a byte for each
_WORK_FILE = re.compile(r"(?P<product>.+)_(?P<time_us>[0-9]{1,16})(?P<suffix>\.[a-z]+)")
_ORIGIN = struct.Struct("<HB")  # APID and payload variant


class Journal:
    def __init__(self, path: Path) -> None:
        self._log = Log(path)

    @property
    def size(self) -> int:
        return self._log.size

    def replay(self) -> Iterator[Payload]:
        """What an earlier run wrote, up to any damage. Call this before the first `append`."""
        with contextlib.suppress(FileNotFoundError):
            self._log.path.with_suffix(DORMANT).replace(self._log.path)
        for _, entry in self._log.recover():
            apid, variant = _ORIGIN.unpack_from(entry)
            yield Payload(apid, variant, entry[_ORIGIN.size :])

    def append(self, payload: Payload) -> None:
        self._log.append(_ORIGIN.pack(payload.apid, payload.variant), payload.data)

    def restart(self, payloads: list[Payload]) -> None:
        self._log.clear()
        for payload in payloads:
            self.append(payload)

    def close(self) -> None:
        self._log.close()

    def sleep(self) -> None:
        with contextlib.suppress(OSError):
            self._log.path.replace(self._log.path.with_suffix(DORMANT))

    def remove(self) -> None:
        self._log.close()
        self._log.path.unlink(missing_ok=True)
        self._log = Log(self._log.path)


@contextlib.contextmanager
def recovery(folder: Path) -> Iterator[bool]:
    """Count a try at taking up unfinished work, and say whether too many in a row have killed the process.

    A codestream that crashes the JPEG 2000 library is in the journal, and would crash every restart.
    """
    tries = folder / _TRIES
    count = 0
    with contextlib.suppress(OSError), tries.open("ab") as file:
        count = file.tell()
        file.write(b".")
    try:
        yield count >= MAX_RECOVERY_TRIES
    finally:
        with contextlib.suppress(OSError):
            tries.unlink()


def unfinished(folder: Path) -> dict[tuple[str, int], bool]:
    """For each product with a journal, oldest first, whether it is dormant. Files of no such product are removed."""
    found = {
        path: _WORK_FILE.fullmatch(path.name)
        for path in folder.glob("*")
        if path.is_file() and path.name not in (_TRIES, UNKNOWN)
    }
    keys = {path: (match["product"], int(match["time_us"])) for path, match in found.items() if match}
    journals = {key: path.suffix == DORMANT for path, key in keys.items() if path.suffix in (OPEN, DORMANT)}
    for path in found:
        if keys.get(path) not in journals or ".resized" in path.name:
            path.unlink(missing_ok=True)
    return dict(sorted(journals.items(), key=lambda item: item[0][::-1]))


def remove_work(folder: Path, key: tuple[str, int]) -> None:
    # The journal goes first: without it the rest is not taken up.
    for suffix in (OPEN, DORMANT, ".counts", ".partial", ".flags"):
        with contextlib.suppress(OSError):
            (folder / f"{key[0]}_{key[1]}{suffix}").unlink()
