"""Section 9's notice of new files and the request for some of them, each behind the mail header of figure 9-2."""

import email
import email.policy
import re
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from grbstation.archive.database import Database
from grbstation.archive.times import from_ms
from grbstation.delivery import pvl
from grbstation.errors import StationError
from grbstation.text import read_text

MAX_FILES = 9999
_MAIL = re.compile(r"From |[\w-]+: ")
_FIRST = re.compile(r"^[ \t]*(?:BEGIN_)?OBJECT\s*=", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"^[ \t]*END_OBJECT\b.*", re.IGNORECASE | re.MULTILINE)


def notices(files: Sequence[sqlite3.Row], now: datetime) -> Iterator[str]:
    """One for each 9,999 files, numbered as parts of one message."""
    for part, first in enumerate(range(0, len(files), MAX_FILES)):
        some = files[first : first + MAX_FILES]
        lines = [
            "BEGIN_OBJECT=GDS_Header",
            f"Message_Number={int(now.timestamp()) % 10**9}",
            *("ReEntrantCheck=No", "Sender_ID=ECS", "Receiver_ID=GDS", "Mode=Operation", f"Data_Number={part}"),
            "EndData_Flag=" + ("E" if first + MAX_FILES >= len(files) else '" "'),
            *(f"Send_Date={now:%Y-%m-%d}", f"Send_Time={now:%H:%M:%S}.{now.microsecond // 1000:03}"),
            *("END_OBJECT=GDS_Header", "BEGIN_OBJECT=DATA", "OBJECT = EDS_INFORMATION"),
            f"  TOTAL_FILE_COUNT = {len(some)}",
            *(line for file in some for line in _specification(file)),
            *("END_OBJECT = EDS_INFORMATION", "END_OBJECT=DATA"),
        ]
        yield "".join(f"{line};\n" for line in lines)


def _specification(file: sqlite3.Row) -> list[str]:
    return [
        "  OBJECT = EDS_SPEC",
        f"    BEGINNING_DATE/TIME = {from_ms(file['start_ms']):%Y-%m-%dT%H:%M:%SZ}",
        f"    ENDING_DATE/TIME = {from_ms(file['end_ms']):%Y-%m-%dT%H:%M:%SZ}",
        "    APID_COUNT = 0",  # a product holds no packets
        f"    FILE_ID = {pvl.quoted(file['name'])}",
        f"    FILE_SIZE = {file['size']}",
        "  END_OBJECT = EDS_SPEC",
    ]


def read_request(path: Path) -> list[tuple[str, int]]:
    """The name and size of each file that is asked for."""
    try:
        return parse_request(read_text(path, pvl.MAX_BYTES))
    except pvl.PvlError as error:
        raise StationError(f"{path}: {error}") from None


def parse_request(text: str) -> list[tuple[str, int]]:
    text = _mail_body(text) if _MAIL.match(text) else text
    # Greetings and signatures are left out, and the lines keep their numbers.
    first, ends = _FIRST.search(text), [end.end() for end in _END.finditer(text)]
    if first and ends and not _FIRST.search(text, ends[-1]):
        text = "\n" * text.count("\n", 0, first.start()) + text[first.start() : ends[-1]]
    requests = list(pvl.parse(text.encode(errors="replace")).find("EDS_DESINFO"))
    if not requests:
        raise pvl.PvlError("it is no request: it has no EDS_DESINFO")
    wanted = []
    for request in requests:
        specifications = list(request.find("FILE_SPEC"))
        count = request.get("TOTAL_FILE_COUNT")
        if pvl.whole_number(count) != len(specifications) or not 1 <= len(specifications) <= MAX_FILES:
            problem = f"TOTAL_FILE_COUNT is {(count or '')[:20]!r} and {len(specifications):,} files follow"
            raise pvl.PvlError(f"{problem}: they must agree, and be from 1 to {MAX_FILES:,}")
        for number, each in enumerate(specifications, 1):
            name, size = each.get("FILE_ID"), pvl.whole_number(each.get("FILE_SIZE"))
            if not name or size is None:
                raise pvl.PvlError(f"FILE_SPEC {number} needs a FILE_ID, and a FILE_SIZE in bytes")
            wanted.append((name, size))
    return list(dict.fromkeys(wanted))


def _mail_body(text: str) -> str:
    try:
        body = email.message_from_string(text, policy=email.policy.default).get_body(("plain",))
        return str(body.get_content()).replace("\r\n", "\n") if body else text
    except (LookupError, ValueError, AttributeError, RecursionError):
        raise pvl.PvlError("the mail cannot be decoded: save its text alone") from None


def find_requested(database: Database, wanted: list[tuple[str, int]]) -> tuple[list[int], list[str]]:
    """The files' ids, and what cannot be sent. A name is only ever looked up, never used as a path."""
    files, problems = [], []
    for name, size in wanted:
        held = database.rows("SELECT max(id), size FROM files WHERE name = ? AND series NOT NULL GROUP BY md5", name)
        files += (matching := [file for file, held_size in held if held_size == size])
        if not held:
            problems.append(f"{name[:256]!r} is not in the catalogue")
        elif not matching:
            problems.append(f"{name!r} has {held[0]['size']:,} bytes, not the size asked for, {size:,}")
    return files, problems
