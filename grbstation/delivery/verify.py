"""The receiving end: checking delivered files against their record, and answering it."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from grbstation.delivery import pvl
from grbstation.delivery.checksums import checksum
from grbstation.delivery.record import SUCCESSFUL, Discrepancy, FileSpec, Record, read_record
from grbstation.delivery.reply import Outcome, Reply, record_stem, write_reply
from grbstation.delivery.transport import FolderTransport
from grbstation.errors import StationError

NOT_FOUND = "ALL FILE GROUPS/FILES NOT FOUND"


@dataclass(frozen=True)
class Verdict:
    reply: Reply
    record: Record | None
    problems: list[str]


def verify(record_path: Path, root: Path | None = None) -> Verdict:
    """Check a record's files. Nothing outside `root` and the record's own folder is opened."""
    if record_path.exists() and not record_path.is_file():
        raise StationError(f"{record_path} is not a file: name a delivery record, FILE.PDR")
    with record_path.open("rb") as file:
        data = file.read(pvl.MAX_BYTES + 1)
    try:
        record = read_record(data)
    except Discrepancy as discrepancy:
        return Verdict(Reply("SHORTPDRD", (Outcome(discrepancy.disposition),)), None, [str(discrepancy)])

    groups = record.groups
    problems = [f"file group {number}: {each.discrepancy}" for number, each in enumerate(groups, 1) if each.discrepancy]
    if problems:
        outcomes = [
            Outcome(group.discrepancy.disposition if group.discrepancy else SUCCESSFUL, group.data_type)
            for group in groups
        ]
        return Verdict(Reply("LONGPDRD", tuple(outcomes)), record, problems)

    checker = _Checker([folder.resolve() for folder in (root, record_path.parent) if folder])
    outcomes = [Outcome(checker.check(spec), spec.name, spec.directory) for group in groups for spec in group.files]
    problems = [f"{outcome.name!r}: {outcome.disposition}" for outcome in outcomes if not outcome.successful]
    reply = Reply("LONGPAN", tuple(outcomes)) if problems else Reply("SHORTPAN", (Outcome(SUCCESSFUL),))
    return Verdict(reply, record, problems)


def publish_reply(reply: Reply, record_path: Path, folder: Path) -> Path:
    """Write the reply by rename, in place of any earlier reply to the same record."""
    stem = record_stem(record_path.name)
    transport = FolderTransport(folder)
    transport.put(stem + reply.suffix, [write_reply(reply, datetime.now(UTC))])
    transport.discard(stem + (".PDRD" if reply.suffix == ".PAN" else ".PAN"))
    return folder / (stem + reply.suffix)


class _Checker:
    def __init__(self, roots: list[Path]) -> None:
        self._roots = roots
        self._folders: dict[str, list[tuple[Path, Path]]] = {}
        # A record that names one large file many times costs one reading of it.
        self._checksums: dict[tuple[int, int, str], str] = {}

    def check(self, spec: FileSpec) -> str:
        try:
            path = self._locate(spec)
            if path is None:
                return NOT_FOUND
            # The flags hold if a link or a pipe is put in the file's place meanwhile.
            with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                status = os.fstat(file.fileno())
                if not stat.S_ISREG(status.st_mode):
                    return NOT_FOUND
                if status.st_size != spec.size:
                    return "POST-TRANSFER FILE SIZE CHECK FAILURE"
                if not spec.checksum_type:
                    return SUCCESSFUL
                key = (status.st_dev, status.st_ino, spec.checksum_type)
                if key not in self._checksums:
                    self._checksums[key] = checksum(file, spec.checksum_type)
        except OSError:
            return "FILE I/O ERROR"
        return SUCCESSFUL if self._checksums[key] == spec.checksum else "CHECKSUM VERIFICATION FAILURE"

    def _locate(self, spec: FileSpec) -> Path | None:
        if spec.directory not in self._folders:
            self._folders[spec.directory] = list(self._candidates(spec.directory))
        for root, folder in self._folders[spec.directory]:
            path = Path(os.path.realpath(folder / spec.name))
            if path.is_relative_to(root) and path.is_file():
                return path
        return None

    def _candidates(self, directory: str) -> Iterator[tuple[Path, Path]]:
        """DIRECTORY_ID is the sender's view of the folder, so each ending of it is tried under each root."""
        names = [name for name in re.split(r"[/\\]", directory) if name]
        for root in self._roots:
            folders = [root.joinpath(*names[first:]) for first in range(len(names) + 1)]
            if Path(directory).is_relative_to(root):
                folders.insert(0, Path(directory))
            # Unlike Path.is_dir, this takes a name that is too long for a folder that is absent.
            yield from ((root, folder) for folder in folders if os.path.isdir(folder))  # noqa: PTH112
