"""Settings for the archive's folders, retention, the per-file command and delivery. None holds a secret."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, ValidationInfo

from grbstation.config.destination import parse_destination
from grbstation.config.fields import Bytes, LocalPath, Seconds, Section, beside_settings
from grbstation.config.placeholders import check_command, check_template


def _destination(text: str, info: ValidationInfo) -> str:
    destination = parse_destination(text)
    if destination.scheme != "file":
        return str(destination)
    return str(beside_settings(Path(destination.path), info).absolute())


def _endpoint(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+/?", text.strip(), re.IGNORECASE | re.ASCII):
        raise ValueError("write https://HOST or https://HOST:PORT, with no login and no path")
    return text.strip().rstrip("/")


def _age(value: object, info: ValidationInfo) -> object:
    # A slip here would empty the archive. Only a settings file has a context.
    if info.context and re.fullmatch(r"[\d\s._,e+]+m?", str(value).strip().lower()):
        raise ValueError(f"{str(value)[:40]!r} is ambiguous: spell out the unit, as in 7 days, 12 h or 90 min")
    return value


def _room(size_bytes: int, info: ValidationInfo) -> int:
    if info.context and 0 < size_bytes < 1_000_000:
        raise ValueError(f"{size_bytes:,} bytes is too little: give the unit, as in 10 GB")
    return size_bytes


def _program(command: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
    return (str(beside_settings(Path(command[0]), info).absolute()), *command[1:]) if "/" in command[0] else command


def _arguments(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('no shell runs the command, so write it as a list, such as [pqinsert, "{path}"]')
    if not isinstance(value, list | tuple):
        return value
    return [_argument(item) for item in value]


def _argument(item: object) -> object:
    # YAML reads an unquoted {path} as a mapping, and 30 as a number.
    if isinstance(item, dict) and list(item.values()) == [None]:
        return f"{{{next(iter(item))}}}"
    return str(item) if type(item) is int else item


def _version(value: object) -> object:
    return f"{value:03d}" if type(value) is int else value


def _record_text(text: str) -> str:
    if not (text.isascii() and text.isprintable()) or set(text) & set("\"';"):
        raise ValueError("text in a delivery record is ASCII, without quotes or semicolons")
    return text


FolderTemplate = Annotated[str, BeforeValidator(_argument), AfterValidator(check_template)]
_RecordText = Annotated[str, Field(min_length=1, max_length=256), AfterValidator(_record_text)]


class RetentionSettings(Section):
    """With neither limit, nothing is ever removed."""

    max_age: Annotated[Seconds, BeforeValidator(_age), PlainSerializer(lambda seconds: f"{seconds} s", str)] | None = (
        None  # since the file was written
    )
    min_free: Annotated[Bytes, AfterValidator(_room)] | None = None


class HookSettings(Section):
    command: Annotated[
        tuple[str, ...], BeforeValidator(_arguments), AfterValidator(check_command), AfterValidator(_program)
    ]
    timeout: Seconds = 30.0


class DeliverySettings(Section):
    destination: Annotated[str, AfterValidator(_destination)]
    endpoint: Annotated[str, AfterValidator(_endpoint)] | None = None  # of an S3 server that is not Amazon's
    password_file: LocalPath | None = None
    key_file: LocalPath | None = None
    known_hosts: LocalPath | None = None
    timeout: Seconds = 30.0  # of silence from the server
    interval: Seconds = 10.0  # between records, and between looks for replies
    reply_folder: _RecordText | None = None  # at the destination; a relative one starts at the destination's folder
    require_reply: bool = False
    reply_timeout: Seconds = 86_400.0
    max_attempts: Annotated[int, Field(ge=1, le=100)] = 3  # for a file that is refused; outages do not count
    originating_system: _RecordText = "GRBSTATION"
    data_version: Annotated[_RecordText, BeforeValidator(_version)] = "001"
    directory_id: _RecordText | None = None  # the destination's folder as the receiver sees it
