"""Replies to a record: the production acceptance notification (PAN) and the record's discrepancy (PDRD)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from grbstation.delivery import pvl
from grbstation.delivery.record import SUCCESSFUL

_MAX_TEXT_LENGTH = 1024


@dataclass(frozen=True)
class Outcome:
    """The disposition of a whole record, of a file (long PAN) or of a file group (long PDRD)."""

    disposition: str
    name: str = ""  # of the file, or the group's data type
    directory: str = ""

    @property
    def successful(self) -> bool:
        return self.disposition.upper() == SUCCESSFUL


@dataclass(frozen=True)
class Reply:
    message_type: str  # SHORTPAN, LONGPAN, SHORTPDRD or LONGPDRD
    outcomes: tuple[Outcome, ...]

    @property
    def suffix(self) -> str:
        return ".PAN" if self.message_type.endswith("PAN") else ".PDRD"

    def refusals(self, groups: Sequence[Sequence[str]]) -> dict[str, str | None]:
        """Why each file that must be sent again was refused; None for one refused only through another's fault.

        `groups` holds the file names of each group of the record, in its order.
        """
        names = [name for group in groups for name in group]
        faults = [outcome for outcome in self.outcomes if not outcome.successful]
        if self.message_type == "LONGPAN":
            accepted = {outcome.name for outcome in self.outcomes if outcome.successful}
            reasons = {outcome.name: outcome.disposition for outcome in faults}
            refused = [name for name in names if name in reasons or name not in accepted]
            return {name: reasons.get(name, "the reply does not name it") for name in refused}
        if self.message_type == "LONGPDRD" and faults and len(self.outcomes) >= len(groups):
            # A sound group in a faulty record is not yet acknowledged, so it goes again too.
            pairs = zip(groups, self.outcomes, strict=False)
            blame = {name: None if each.successful else each.disposition for group, each in pairs for name in group}
            if any(blame.values()):  # or nothing would bound the sending
                return blame
        if self.message_type == "SHORTPAN" and not faults:
            return {}
        return dict.fromkeys(names, faults[0].disposition if faults else "the record was refused")


def record_stem(name: str) -> str:
    """What the names of a record, its signal file and its replies have in common."""
    return re.sub(r"(\.PDR)?(\.XFR|\.PAN|\.PDRD)?$", "", name, count=1, flags=re.IGNORECASE)


def write_reply(reply: Reply, now: datetime) -> bytes:
    def text(value: str) -> str:
        return pvl.quoted(value[:_MAX_TEXT_LENGTH])

    lines = [f"MESSAGE_TYPE = {text(reply.message_type)}"]
    if reply.message_type.startswith("LONG"):
        lines.append(f"{'NO_OF_FILES' if reply.suffix == '.PAN' else 'NO_FILE_GRPS'} = {len(reply.outcomes)}")
    for outcome in reply.outcomes:
        if reply.message_type == "LONGPAN":
            lines += [f"FILE_DIRECTORY = {text(outcome.directory)}", f"FILE_NAME = {text(outcome.name)}"]
        elif reply.message_type == "LONGPDRD":
            lines.append(f"DATA_TYPE = {text(outcome.name)}")
        lines.append(f"DISPOSITION = {text(outcome.disposition)}")
        if reply.suffix == ".PAN":
            lines.append(f"TIME_STAMP = {now:%Y-%m-%dT%H:%M:%SZ}")
    return "".join(f"{line};\n" for line in lines).encode()


def read_reply(data: bytes) -> Reply:
    """Raises PvlError, also for a reply that is only partly written."""
    root = pvl.parse(data)
    message_type = (root.get("MESSAGE_TYPE") or "").upper()
    if message_type not in ("SHORTPAN", "LONGPAN", "SHORTPDRD", "LONGPDRD"):
        raise pvl.PvlError("MESSAGE_TYPE is not that of a PAN or a PDRD")
    outcomes = []
    name = directory = ""
    for key, value in root.statements:
        if key in ("FILE_NAME", "DATA_TYPE"):
            name = value
        elif key == "FILE_DIRECTORY":
            directory = value
        elif key == "DISPOSITION" and value:
            outcomes.append(Outcome(value[:_MAX_TEXT_LENGTH], name, directory))
            name = directory = ""
    stated = root.get("NO_OF_FILES") or root.get("NO_FILE_GRPS") or root.get("NO_FILE_GROUPS")
    expected = max(1, pvl.whole_number(stated) or 0)
    if len(outcomes) < expected:
        raise pvl.PvlError(f"it has {len(outcomes)} of {expected} dispositions")
    return Reply(message_type, tuple(outcomes))
