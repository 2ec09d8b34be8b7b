"""The records of a schedule file: tables 5-8 to 5-14."""

import re
from collections.abc import Iterator
from datetime import datetime

from grbstation.units import parse_ordinal_time

# A fault is its flag and code from table 5-13, or None where the table has none, and what is wrong.
Fault = tuple[str | None, str]
Fields = dict[str, str]

MAX_LIST_LENGTH, MAX_COMMENT_LENGTH = 157, 155
_EVENT = {"event": 32, "orbit": 8, "sequence": 2, "delta": 5, "time": 13}
_WIDTHS = {
    "ACT": {"scheduling": 3, "resource": 40, "name": 40, "aster_id": 7, "eoc_id": 8}
    | {f"{end}_{field}": width for end in ("start", "stop") for field, width in _EVENT.items()}
    | {"start_angle": 8, "stop_angle": 8, "parameters": 2, "dar_ids": 2},
    "MOD": {"resource": 40, "name": 30, "start_time": 13, "stop_time": 13, "power": 8, "data_rate": 8},
    "CON": {"resource": 40, "name": 40, "eoc_id": 8, "other_resource": 40, "other_name": 40, "other_eoc_id": 8}
    | {"start_time": 13, "stop_time": 13, "code": 3, "hardness": 1},
}
LENGTHS = {kind: 3 + sum(widths.values()) for kind, widths in _WIDTHS.items()}
_CODES = {f"F{code:02}" for code in (1, 2, *range(10, 14), *range(15, 24))}
_CODES |= {f"E{code}" for code in range(36, 55)} | {f"W{code}" for code in range(66, 71)}


def cut(text: str, widths: dict[str, int]) -> Fields:
    fields, start = {}, 0
    for name, width in widths.items():
        fields[name], start = text[start : start + width].strip(), start + width
    return fields


def split(kind: str, line: str) -> Fields:
    return cut(line[3:], _WIDTHS[kind])


def is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def read_time(text: str) -> datetime | None:
    time = parse_ordinal_time(text)
    return time if time and 1995 <= time.year <= 2100 and not text.endswith("60") else None


def time_faults(fields: Fields, needs_start: bool) -> Iterator[Fault]:
    start, stop = (read_time(fields[f"{end}_time"]) for end in ("start", "stop"))
    for end, time, needed in (("start", start, needs_start), ("stop", stop, False)):
        if not time and (needed or fields[f"{end}_time"]):
            yield "E53", f"the {end} time {fields[f'{end}_time']!r} is not yyyydddhhmmss, from 1995 to 2100"
    if start and stop and stop < start:
        yield "E53", "it stops before it starts"


def activity_faults(fields: Fields, from_aster: bool) -> Iterator[Fault]:
    scheduling = fields["scheduling"].upper()
    if scheduling not in ("ABS", "EVT"):
        yield "E36", f"the scheduling type {fields['scheduling']!r} is neither ABS nor EVT"
    for key, owner, needed in (("aster_id", "ASTER", from_aster), ("eoc_id", "EOC", not from_aster)):
        if (needed or fields[key]) and not is_number(fields[key]):
            yield "E39", f"the {owner} activity ID {fields[key]!r} is not a number"
    if from_aster and is_number(fields["eoc_id"]):
        yield "E39", "the EOC activity ID must be blank until the EOC gives one"
    for end in ("start", "stop"):
        yield from _event_faults(fields, end, scheduling)
        angle = fields[f"{end}_angle"]
        if angle and not (re.fullmatch(r"[+-][0-9]{1,4}(\.[0-9]{1,2})?", angle) and abs(float(angle)) <= 180):
            yield "E44", f"the {end} pointing angle {angle!r} is not from -0180.00 to +0180.00, with its sign"
    yield from time_faults(fields, needs_start=scheduling == "ABS")


def _event_faults(fields: Fields, end: str, scheduling: str) -> Iterator[Fault]:
    event, orbit, sequence, delta = (fields[f"{end}_{name}"] for name in ("event", "orbit", "sequence", "delta"))
    if scheduling == "ABS":
        if event or orbit or sequence:
            yield "E42", f"the {end} event must be blank in an activity at an absolute time"
        if delta:
            yield "E43", f"the {end} delta must be blank in an activity at an absolute time"
    elif scheduling == "EVT" and (end == "start" or event or orbit or sequence):
        if not event:
            yield "E40", f"the {end} event has no name"
        if not (is_number(orbit) and is_number(sequence) and int(sequence)):
            yield "E42", f"the {end} event's orbit and sequence number are {orbit!r} and {sequence!r}"
        if not re.fullmatch(r"[+-][0-9]{2}[0-5][0-9]", delta):
            yield "E43", f"the {end} delta {delta!r} is not a sign and mmss"
    elif scheduling == "EVT" and delta not in ("", "+0000"):
        yield "E43", "the stop delta has no event"


def mode_faults(fields: Fields) -> Iterator[Fault]:
    yield from time_faults(fields, needs_start=True)
    for key, whole, decimals in (("power", 5, 2), ("data_rate", 3, 4)):
        if not re.fullmatch(rf"[0-9]{{1,{whole}}}(\.[0-9]{{1,{decimals}}})?", fields[key]):
            yield "E44", f"the {key.replace('_', ' ')} {fields[key]!r} is not from 0 to {'9' * whole}.{'9' * decimals}"


def constraint_faults(fields: Fields) -> Iterator[Fault]:
    yield from time_faults(fields, needs_start=True)
    for key in ("eoc_id", "other_eoc_id"):
        if fields[key] and not is_number(fields[key]):
            yield "E39", f"the activity ID {fields[key]!r} is not a number"
    if fields["code"].upper() not in _CODES:
        yield None, f"the constraint's code {fields['code']!r} is not in table 5-13"
    if fields["hardness"].upper() not in ("H", "S"):
        yield None, f"the constraint's type {fields['hardness']!r} is neither H nor S"
