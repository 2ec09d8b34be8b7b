"""`grbstation deliver`: send an archive's products on, with delivery records."""

import logging
import signal
import time
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from grbstation.archive.catalogue import Catalogue
from grbstation.archive.database import check_archive, check_owner
from grbstation.archive.rebuild import reconcile
from grbstation.aster import expedited
from grbstation.config.archive import DeliverySettings
from grbstation.config.fields import from_options
from grbstation.delivery.queue import unsent_files
from grbstation.delivery.sender import Sender
from grbstation.delivery.transport import AccessError
from grbstation.errors import StationError
from grbstation.units import parse_seconds

_TRIES = 3  # in an outage, unless the command was told to wait
_POLL_S = 0.2
_RESCAN_S = 10.0
_SHOWN_TROUBLES = 10


def _text(metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def command(
    archive: Annotated[Path, _text("DIR", "The folder of products.")],
    to: Annotated[
        str | None, _text("DESTINATION", "A folder, sftp://user@host/folder, ftp://... or s3://bucket/folder.")
    ] = None,
    wait: Annotated[
        str | None, _text("TIME", "Wait this long, such as 10min, for every file to be accepted; fail if one is not.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep delivering new files until stopped.")] = False,
    retry: Annotated[bool, typer.Option("--retry", help="Send again the files that were refused too often.")] = False,
    password_file: Annotated[
        Path | None, _text("FILE", "Holds the password. Otherwise GRBSTATION_DELIVERY_PASSWORD or ~/.netrc does.")
    ] = None,
    endpoint: Annotated[str | None, _text("URL", "An S3 server that is not Amazon's.")] = None,
    key_file: Annotated[Path | None, _text("FILE", "The SSH private key. Otherwise the agent or ~/.ssh.")] = None,
    known_hosts: Annotated[Path | None, _text("FILE", "Trusted host keys. Otherwise ~/.ssh/known_hosts.")] = None,
    timeout: Annotated[str | None, _text("TIME", "How long the server may be silent: 30s unless told.")] = None,
    reply_folder: Annotated[str | None, _text("FOLDER", "Where replies appear, if not beside the record.")] = None,
    reply_timeout: Annotated[str | None, _text("TIME", "How long a reply may take: 1 day unless told.")] = None,
    require_reply: Annotated[
        bool, typer.Option("--require-reply", help="Send again what gets no reply in time.")
    ] = False,
    max_attempts: Annotated[int | None, _text("N", "How often a refused file is sent: 3 unless told.")] = None,
    originating_system: Annotated[str | None, _text("NAME", "The record's ORIGINATING_SYSTEM.")] = None,
    data_version: Annotated[str | None, _text("TEXT", "The record's DATA_VERSION: 001 unless told.")] = None,
    directory_id: Annotated[str | None, _text("FOLDER", "The destination's folder as the receiver sees it.")] = None,
    notice: Annotated[Path | None, _text("FILE", "Write a notice of what would be sent, and send nothing.")] = None,
    request: Annotated[Path | None, _text("FILE", "Send just the files that this request names.")] = None,
) -> None:
    """Send the products that a destination does not have yet, then their record and signal file."""
    if notice and (request or follow or wait):
        raise StationError("--notice sends nothing, so it does not go with --request, --follow or --wait")
    if request and follow:
        raise StationError("choose --request or --follow, not both")
    if to is None:
        if not notice:
            raise typer.BadParameter("a destination is needed", param_hint="'--to'")
        _write_notice(archive, None, notice)
        return
    settings = _settings(
        destination=to,
        endpoint=endpoint,
        password_file=password_file,
        key_file=key_file,
        known_hosts=known_hosts,
        timeout=timeout,
        interval=None if follow else 1,
        reply_folder=reply_folder,
        reply_timeout=reply_timeout,
        require_reply=require_reply,
        max_attempts=max_attempts,
        originating_system=originating_system,
        data_version=data_version,
        directory_id=directory_id,
    )
    if notice:
        _write_notice(archive, settings, notice)
        return
    wanted = expedited.read_request(request) if request else None
    if wait and follow:
        raise StationError("choose --wait or --follow, not both")
    try:
        wait_s = parse_seconds(wait) if wait else None
    except ValueError as error:
        raise StationError(f"--wait: {error}") from None
    check_archive(archive)
    check_owner(archive)
    logging.basicConfig(format="%(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    with closing(Sender(archive, settings, lambda: None, standing=False)) as sender, Catalogue(archive) as catalogue:
        unreadable = 0
        problems: list[str] = []
        try:
            unreadable = reconcile(catalogue, thorough=False)["unreadable"]
            sender.queue.retry(failed_too=retry)
            if wanted is not None:
                files, problems = expedited.find_requested(catalogue.database, wanted)
                sender.queue.keep_to(files)
            if follow:
                _follow(sender, catalogue)
            _drain(sender, wait_s)
        except KeyboardInterrupt:
            problems += [] if follow else ["it was stopped; run it again to go on"]
        _report(sender)
        if not follow:
            problems += _problems(sender, wait, unreadable)
    if problems:
        raise StationError(f"delivery to {sender.destination} is not complete: " + "\n  ".join(problems))


def _write_notice(archive: Path, settings: DeliverySettings | None, path: Path) -> None:
    check_archive(archive)
    check_owner(archive)
    destination = None
    if settings:
        with closing(Sender(archive, settings, lambda: None, standing=False)) as sender:
            destination = sender.queue.id
    with Catalogue(archive) as catalogue:
        reconcile(catalogue, thorough=False)
        files = unsent_files(catalogue.database, destination)
    paths = []
    for part, text in enumerate(expedited.notices(files, datetime.now(UTC))):
        paths.append(path.with_name(f"{path.name}.{part}") if part else path)
        paths[-1].write_text(text, encoding="utf-8")
    where = ", ".join(map(str, paths))
    print(
        f"Files in the notice {where}: {len(files):,}. None was sent."
        if files
        else "Nothing waits, so no notice was written."
    )


def _settings(**options: object) -> DeliverySettings:
    given = {name: value for name, value in options.items() if value is not None}
    return from_options(DeliverySettings, given, flags={"destination": "to"})


def _follow(sender: Sender, catalogue: Catalogue) -> None:
    next_scan_s = time.monotonic() + _RESCAN_S
    while True:
        if not sender.step():
            time.sleep(1)
        if sender.lost_its_catalogue:
            raise StationError("the archive's catalogue has been replaced: run this again")
        if (started_s := time.monotonic()) > next_scan_s:
            reconcile(catalogue, thorough=False, settled_s=_RESCAN_S)
            # However large the archive, looking for files from elsewhere takes a small share of the time.
            next_scan_s = time.monotonic() + max(_RESCAN_S, 50 * (time.monotonic() - started_s))


def _drain(sender: Sender, wait_s: float | None) -> None:
    deadline_s = time.monotonic() + (wait_s or 0)
    while True:
        if sender.step():
            continue
        waiting = time.monotonic() < deadline_s
        if sender.error:
            if isinstance(sender.error, AccessError) or (sender.failures >= _TRIES and not waiting):
                return
        elif not (sender.locked_out or sender.queue.has_due_files(time.time())):
            depths = sender.queue.depths()
            if not (waiting and (depths["delivery_waiting"] or depths["delivery_unanswered"])):
                return
        time.sleep(_POLL_S)


def _report(sender: Sender) -> None:
    counts, depths = sender.counts, sender.queue.depths()
    print(
        f"{sender.destination}: {counts['files_sent']:,} sent ({counts['bytes_sent']:,} bytes), "
        f"{counts['files_accepted']:,} accepted, {counts['files_refused']:,} refused, "
        f"{depths['delivery_unanswered']:,} without a reply yet, {depths['delivery_waiting']:,} queued"
    )


def _problems(sender: Sender, wait: str | None, unreadable: int) -> list[str]:
    depths, troubles = sender.queue.depths(), sender.queue.troubles()
    problems = [str(sender.error)] if sender.error else []
    problems += [f"{name}: {reason!r}" for name, reason in troubles[:_SHOWN_TROUBLES]]
    problems += list(sender.receipts.unreadable.values())[:_SHOWN_TROUBLES]
    tallies = {
        "further files held up": max(0, len(troubles) - _SHOWN_TROUBLES),
        "files refused too often, which --retry sends again": depths["delivery_failed"],
        "files that left the archive before they were sent": sender.losses["missing_before_delivery"],
        "files or folders in the archive that cannot be read": unreadable,
        f"files with no reply after {wait}": depths["delivery_unanswered"] if wait else 0,
    }
    return problems + [f"{what}: {number:,}" for what, number in tallies.items() if number]
