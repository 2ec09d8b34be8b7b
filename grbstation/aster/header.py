"""The name and first record of a schedule file: section 5.2.2 and table 5-1."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from grbstation.aster.records import Fault, cut, is_number, read_time

TITLES = {
    "STS": "Short Term Schedule",
    "ODS": "One Day Schedule",
    "REQ": "Request for EOC Schedules",
    "PRS": "Preliminary Resource Schedule",
    "ACS": "Activity Schedule",
    "DAS": "Detailed Activity Schedule",
}
_FROM_ASTER = ("STS", "ODS", "REQ")
_ALWAYS_SCHEDULE = ("REQ", "DAS")
_WIDTHS = {"type": 3, "id": 10, "source": 3, "destination": 3, "spacecraft": 3, "instrument": 3, "mode": 8}
_WIDTHS |= {"days": 2, "start": 13, "stop": 13, "resources": 2}
_FIXED_LENGTH, _RESOURCE_LENGTH = sum(_WIDTHS.values()), 40
_NAME = re.compile(r"(ASTER_(?:ST[SA]|OD[SA]|REQ)|EOC_(?:PR[SA]|AC[SA]|DAS))_([0-9]{10})\.TXT")


@dataclass(frozen=True)
class Header:
    fields: dict[str, str]
    resources: list[str]
    records: str
    start: datetime | None
    stop: datetime | None

    @property
    def kind(self) -> str:
        return self.fields["type"]

    @property
    def from_aster(self) -> bool:
        return self.kind in _FROM_ASTER if self.kind in TITLES else self.fields["source"] == "AST"


def read_header(line: str) -> Header:
    fields, rest = cut(line.upper(), _WIDTHS), line[_FIXED_LENGTH:].rstrip()
    # By what is there, so that a wrong count of resources is one fault.
    end = max(0, len(rest) - 1) // _RESOURCE_LENGTH * _RESOURCE_LENGTH
    resources = [rest[start : start + _RESOURCE_LENGTH].strip() for start in range(0, end, _RESOURCE_LENGTH)]
    return Header(fields, resources, rest[end:].strip(), read_time(fields["start"]), read_time(fields["stop"]))


def _is_message_id(text: str) -> bool:
    return bool(re.fullmatch("[0-9]{10}", text) and read_time(f"{text[:7]}000000") and int(text[7:]))


def name_faults(name: str, header: Header) -> Iterator[Fault]:
    match, mode = _NAME.fullmatch(name.upper()), header.fields["mode"]
    if not (match and _is_message_id(match[2])):
        yield "F01", "the file's name is not of the form ASTER_STS_yyyydddnnn.txt or EOC_PRS_yyyydddnnn.txt"
        return
    if header.kind in TITLES:
        usual = f"{'ASTER' if header.from_aster else 'EOC'}_{header.kind}"
        analysis = usual if header.kind in _ALWAYS_SCHEDULE else f"{usual[:-1]}A"
        if match[1] not in (fitting := {"SCHEDULE": [usual], "ANALYSIS": [analysis]}.get(mode, [usual, analysis])):
            yield "F01", f"the name of a file with this header starts with {fitting[0]}"
    if match[2] != header.fields["id"]:
        yield None, f"the name has the number {match[2]}, but the header {header.fields['id']!r}"


def header_faults(header: Header) -> Iterator[Fault]:
    fields, kind = header.fields, header.kind
    if kind not in TITLES:
        yield "F10", f"the message type {kind!r} is none of {', '.join(TITLES)}"
    if not _is_message_id(fields["id"]):
        yield None, f"the message ID {fields['id']!r} is not yyyydddnnn"
    source, destination = ("AST", "EOC") if header.from_aster else ("EOC", "AST")
    modes = ["SCHEDULE"] if kind in _ALWAYS_SCHEDULE else ["SCHEDULE", "ANALYSIS"]
    choices = {"source": [source], "destination": [destination], "spacecraft": ["AM1"], "instrument": ["AST"]}
    for code, (key, allowed) in zip(
        ("F11", "F12", "F13", None, "F15"), (choices | {"mode": modes}).items(), strict=True
    ):
        if fields[key] not in allowed:
            yield code, f"the {key} is {fields[key]!r}, not {' or '.join(allowed)}"
    yield from _span_faults(header)
    if not is_number(fields["resources"]) or int(fields["resources"]) != len(header.resources):
        yield "F20", f"the number of resources is {fields['resources']!r}, and {len(header.resources)} follow"
    elif header.resources and kind in TITLES and kind not in ("STS", "ODS"):
        yield "F20", "only an STS or an ODS lists resources"
    if not (len(header.records) <= 8 and is_number(header.records) and int(header.records)):
        yield "F22", f"the number of records is {header.records!r}, not from 00000001 to 99999999"


def _span_faults(header: Header) -> Iterator[Fault]:
    days = header.fields["days"]
    if not is_number(days) or (header.kind == "REQ" and int(days)):
        yield "F16", f"the number of days is {days!r}, not {'00' if header.kind == 'REQ' else 'from 00 to 99'}"
    for end, time in (("start", header.start), ("stop", header.stop)):
        if not time:
            yield "F17", f"the {end} time {header.fields[end]!r} is not yyyydddhhmmss, from 1995 to 2100"
    if header.start and header.stop:
        span_days = math.ceil((header.stop - header.start).total_seconds() / 86400)
        if header.stop < header.start:
            yield "F18", "the stop time is before the start time"
        elif header.kind != "REQ" and is_number(days) and int(days) not in (span_days, span_days or 1):
            # The document's own example is a day out.
            yield None, f"the header says {int(days)} days, and its times span {span_days}"
