"""`grbstation verify-delivery`: the receiving end of a delivery."""

from pathlib import Path
from typing import Annotated

import typer

from grbstation.delivery.verify import NOT_FOUND, Verdict, publish_reply, verify
from grbstation.errors import StationError

_SHOWN_PROBLEMS = 50


def command(
    records: Annotated[list[Path], typer.Argument(metavar="FILE.PDR...", help="Records, or their .XFR signal files.")],
    root: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Look for the files under this folder as well as the record's.")
    ] = None,
    reply_folder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the reply here, and not beside the record.")
    ] = None,
) -> None:
    """Check the files of a delivery record, and write the reply: a PAN, or a PDRD if the record is faulty."""
    if root and not root.is_dir():
        raise StationError(f"--root: {root} is not a folder")
    for path in records:
        if path.suffix.upper() in (".PAN", ".PDRD"):
            raise StationError(f"{path} is a reply: name its record, FILE.PDR")
    refused = []
    for named in records:
        path = named.with_suffix("") if named.suffix.upper() == ".XFR" else named
        verdict = verify(path, root)
        _describe(path, verdict)
        reply = publish_reply(verdict.reply, path, reply_folder or path.parent)
        print(f"{verdict.reply.message_type} written to {reply}")
        if verdict.problems:
            absent = not root and any(outcome.disposition == NOT_FOUND for outcome in verdict.reply.outcomes)
            hint = " (if the files are not under the record's folder, give --root)" * absent
            refused.append(f"{path} was not accepted: {verdict.problems[0]}{hint}")
    if refused:
        raise StationError("\n".join(refused))


def _describe(path: Path, verdict: Verdict) -> None:
    record = verdict.record
    if record and verdict.reply.suffix == ".PAN":
        files = sum(len(group.files) for group in record.groups)
        entries = sum(len(group.xar_entries) for group in record.groups)
        print(
            f"{path.name} from {record.originating_system[:80]!r}: {files - len(verdict.problems)} of {files} files "
            f"verified, file groups: {len(record.groups)}" + f", XAR entries: {entries}" * bool(entries)
        )
    for problem in verdict.problems[:_SHOWN_PROBLEMS]:
        print(f"  {problem}")
    if len(verdict.problems) > _SHOWN_PROBLEMS:
        print(f"  and {len(verdict.problems) - _SHOWN_PROBLEMS:,} more, which the reply lists")
