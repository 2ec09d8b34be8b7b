"""`inspect` for a schedule file: its timeline, and each fault with its line and code."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from grbstation.aster import records
from grbstation.aster.header import TITLES, Header, header_faults, name_faults, read_header
from grbstation.aster.records import Fault, Fields, is_number, read_time
from grbstation.findings import Findings, row
from grbstation.text import decode_text, read_text

MAX_BYTES = 50_000_000  # 200,000 activities
MAX_FAULTS = 1000
_NAME = re.compile(r"(ASTER|EOC)_[A-Z]{3}_[0-9]+\.TXT")
_START = re.compile(rf"\s*(?:(?:{'|'.join(TITLES)})[0-9]{{10}}|...[0-9]{{10}}(?:ASTEOC|EOCAST))")
_LISTS = {"PRM": ("parameters", "E45", "parameters"), "DAR": ("dar_ids", "E46", "DAR IDs")}
_UNCHECKED = "02, 21, 23, 37, 38, 40, 41, 47-49, 51, 52, 54 and 66-70"
_NOTE = f"Codes {_UNCHECKED} are not checked: they need the mission's database, orbit predictions or earlier files."


class _TooMany(Exception):
    pass


class _Reader:
    def __init__(self, header: Header) -> None:
        self.header = header
        self.faults: list[dict[str, Any]] = []
        self.timeline: list[dict[str, Any]] = []
        self.count = 1  # of records: the header is one, and comments are not
        self._activity: tuple[dict[str, Any], Fields] | None = None  # that lists may still follow
        self._passing_over = False  # the lists of a record that could not be read
        self._previous = ""
        self._ids: dict[tuple[str, int], int] = {}
        self._latest: dict[tuple[str, str], datetime] = {}

    def note(self, number: int, faults: Iterable[Fault]) -> None:
        self.faults += [{"line": number, "code": code, "text": text} for code, text in faults]
        if len(self.faults) > MAX_FAULTS:
            raise _TooMany

    def take(self, number: int, line: str) -> None:
        kind = "#" if line.startswith("#") else line[:3].upper()
        self.count += kind != "#"
        if kind not in ("#", *_LISTS):
            self.end_activity()
        self.note(number, self._faults(number, kind, line))
        self._previous = kind

    def end_activity(self) -> None:
        if self._activity:
            (entry, fields), self._activity = self._activity, None
            for key, code, what in _LISTS.values():
                if not is_number(fields[key]) or int(fields[key]) != len(entry[key]):
                    text = f"the number of {what} is {fields[key]!r}, and {len(entry[key])} follow"
                    self.note(entry["line"], [(code, text)])
        self._passing_over = False

    def _faults(self, number: int, kind: str, line: str) -> Iterator[Fault]:
        header = self.header
        if kind == "#":
            if len(line) > records.MAX_COMMENT_LENGTH:
                yield None, f"a comment has {records.MAX_COMMENT_LENGTH} characters at most"
            if not header.from_aster or header.kind == "REQ":
                yield None, "only an STS or an ODS has comments"
            return
        if not line.isascii():
            yield None, "the record has characters that are not ASCII"
        if header.kind == "REQ":
            yield "E36", "a request has no record but its header"
        elif kind in _LISTS:
            yield from self._list_faults(kind, line)
        elif kind not in records.LENGTHS or (kind != "ACT" and header.from_aster):
            self._passing_over = True
            yield "E36", f"{line[:3]!r} is no type of record for this schedule"
        elif len(line) > records.LENGTHS[kind] or len(line) < records.LENGTHS[kind] - 7 * (kind == "MOD") - 1:
            self._passing_over = True
            yield "E36", f"the {kind} record has {len(line)} characters, not {records.LENGTHS[kind]}"
        else:
            yield from self._entry_faults(number, kind, records.split(kind, line))

    def _list_faults(self, kind: str, line: str) -> Iterator[Fault]:
        key, code, what = _LISTS[kind]
        if len(line) > records.MAX_LIST_LENGTH:
            yield code, f"the {kind} record has {len(line)} characters, and {records.MAX_LIST_LENGTH} are allowed"
        if self._activity:
            self._activity[0][key] += filter(None, map(str.strip, line[3:].split(",")))
            if self._previous == "#" or (kind, self._previous) == ("PRM", "DAR"):
                yield None, "an activity is followed at once by its parameters, and then its DAR IDs"
        elif not self._passing_over:
            yield code, f"these {what} follow no activity"

    def _entry_faults(self, number: int, kind: str, fields: Fields) -> Iterator[Fault]:
        start, header = read_time(fields["start_time"]), self.header
        entry = {"line": number, "record": kind, "resource": fields["resource"], "name": fields["name"]}
        self.timeline.append(entry := entry | {end: _when(fields, end) for end in ("start", "stop")})
        if kind == "ACT":
            entry |= {"aster_id": fields["aster_id"], "eoc_id": fields["eoc_id"], "parameters": [], "dar_ids": []}
            self._activity = entry, fields
            yield from records.activity_faults(fields, header.from_aster)
            for key in ("aster_id", "eoc_id"):
                if is_number(fields[key]) and (first := self._ids.setdefault((key, int(fields[key])), number)) < number:
                    yield "E39", f"the activity ID {fields[key]} is also that of line {first}"
            if (
                start
                and header.start
                and header.stop
                and header.start <= header.stop
                and not header.start <= start <= header.stop
            ):
                yield "E50", f"it starts at {_iso(start)}, outside the header's times"
        elif kind == "MOD":
            yield from records.mode_faults(fields)
        else:
            entry |= {key: fields[key] for key in ("code", "hardness", "other_resource", "other_name")}
            yield from records.constraint_faults(fields)
        if self._previous in ("MOD", "CON") and ("ACT", "MOD", "CON").index(kind) < 1 + (self._previous == "CON"):
            yield None, "activities come first, then modes, then constraints"
        order = kind, fields["resource"] if kind == "MOD" else ""
        if start:
            if start < self._latest.get(order, start):
                yield None, "it is out of time order: it starts before the record above"
            self._latest[order] = start


def _iso(time: datetime | None) -> str | None:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}" if time else None


def _when(fields: Fields, end: str) -> str | None:
    event = [fields.get(f"{end}_{name}") for name in ("event", "delta", "orbit")]
    return _iso(read_time(fields[f"{end}_time"])) or ("{} {} in orbit {}".format(*event) if event[0] else None)


def inspect_file(path: Path) -> Findings | None:
    with path.open("rb") as file:
        if not (_NAME.fullmatch(path.name.upper()) or _START.match(decode_text(file.read(256)).upper())):
            return None
    return check(path.name, read_text(path, MAX_BYTES))


def check(name: str, text: str) -> Findings:
    # Editors drop blanks from the ends of lines, and add empty lines.
    lines = ((number, line.rstrip()) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    first, line = next(lines, (1, ""))
    reader = _Reader(header := read_header(line))
    try:
        reader.note(first, [*name_faults(name, header), *header_faults(header)])
        for number, line in lines:
            reader.take(number, line)
        reader.end_activity()
        if is_number(header.records) and int(header.records) not in (0, reader.count):
            reader.note(first, [("F19", f"the header counts {int(header.records):,} records, not {reader.count:,}")])
    except _TooMany:
        text = f"there are more than {MAX_FAULTS:,} faults, so the rest was not read"
        reader.faults.append({"line": number, "code": "F19", "text": text})
    faults = sorted(reader.faults, key=lambda fault: fault["line"])
    values = {"kind": header.kind, "message_id": header.fields["id"], "mode": header.fields["mode"]}
    values |= {"start": _iso(header.start), "end": _iso(header.stop), "resources": header.resources}  # type: ignore[dict-item]
    whole = values | {"records": reader.count, "timeline": reader.timeline, "faults": faults, "notes": [_NOTE]}
    return Findings(list(_lines(whole)), whole, any(fault["code"] for fault in faults))


def _lines(values: dict[str, Any]) -> Iterator[str]:
    yield f"ECS-ASTER {TITLES.get(values['kind'], 'schedule')} {values['message_id']}"
    yield row("Mode", values["mode"])
    yield row("Times", f"{values['start'] or '?'} to {values['end'] or '?'}")
    yield row("Records", f"{values['records']:,}")
    yield "Timeline" if values["timeline"] else "The timeline is empty."
    for entry in values["timeline"]:
        what = " ".join(filter(None, (entry["record"], entry["resource"], entry["name"], entry.get("code"))))
        yield f"  {entry['start'] or '?'} to {entry['stop'] or 'open'}: {what}"
    for fault in values["faults"]:
        yield f"Line {fault['line']}: {fault['code'] or 'warning'}: {fault['text']}"
    if not values["faults"]:
        yield "No faults."
    yield from values["notes"]
