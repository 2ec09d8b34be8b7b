"""The base of every settings section, and values as people type them."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from grbstation.errors import StationError
from grbstation.units import parse_bytes, parse_hertz, parse_number, parse_seconds

LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(?:tcp|udp|http)://)?(?:(\[[0-9a-f:.]+\]|[\w.-]{1,253}|\*)?:)?(\d{1,5})/?", re.ASCII)

_SECTOR_NAMES = {"FD": "F", "FULLDISK": "F", "CONUS": "C", "PACUS": "C", "MESO1": "M1", "MESO2": "M2"}


def normal_key(key: object) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


class Section(BaseModel):
    """A mapping in the settings file. An unknown key is a mistake, never ignored; a key left empty is not given."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {
            normal_key(key): item
            for key, item in value.items()
            if item is not None or normal_key(key) not in cls.model_fields
        }


_S = TypeVar("_S", bound=Section)


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def ip(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
        try:
            return ipaddress.ip_address(self.host)
        except ValueError:
            return None


def _address(value: object) -> HostPort:
    match = _ADDRESS.fullmatch(str(value).strip().lower())
    if not match or not 0 < int(match[2]) < 65_536:
        raise ValueError(f"cannot read {str(value)[:80]!r}: write HOST:PORT, or a port (1 to 65535) for loopback")
    host = (match[1] or LOOPBACK).strip("[]")
    if not all(0 < len(label) < 64 for label in host.removesuffix(".").split(".")):
        raise ValueError(f"{host[:80]!r} is not a host: look at its dots")
    return HostPort({"*": "0.0.0.0", "localhost": LOOPBACK}.get(host, host), int(match[2]))


def beside_settings(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        path = path.expanduser()
    except RuntimeError:
        raise ValueError(f"there is no home folder for {path.parts[0]}") from None
    # A daemon's working directory means nothing to its operator; the settings file's folder does.
    return (info.context or {}).get("folder", Path()) / path


def as_list(value: object) -> object:
    """One value, or several with commas between, stands for a list."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return value if isinstance(value, list | tuple | set | frozenset) else [value]


def _sector(value: object) -> object:
    name = re.sub(r"[\s_-]|SCALE", "", str(value).upper())
    return _SECTOR_NAMES.get(name, name)


def from_options(section: type[_S], options: dict[str, object], flags: dict[str, str] | None = None) -> _S:
    """A section whose keys are a command's options. `flags` has those that go by another name."""
    try:
        return section.model_validate(options)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        option = (flags or {}).get(key, key).replace("_", "-")
        raise StationError(f"--{option}: {first['msg'].removeprefix('Value error, ')}") from None


Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Upper = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)

Number = Annotated[float, BeforeValidator(parse_number)]
Hertz = Annotated[float, BeforeValidator(parse_hertz), Field(gt=0)]
Seconds = Annotated[float, BeforeValidator(parse_seconds), Field(gt=0)]
Bytes = Annotated[int, BeforeValidator(parse_bytes), Field(ge=0)]
Sectors = Annotated[
    tuple[Annotated[Literal["F", "C", "M1", "M2"], BeforeValidator(_sector)], ...], BeforeValidator(as_list)
]
LocalPath = Annotated[Path, AfterValidator(beside_settings)]
Address = Annotated[HostPort, PlainValidator(_address), PlainSerializer(str, return_type=str)]
