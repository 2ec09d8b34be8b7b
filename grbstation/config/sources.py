"""Settings for where the signal comes from, and for the link between a dish and its station."""

import unicodedata
from ipaddress import IPv4Address
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from grbstation.config.fields import Address, Hertz, HostPort, LocalPath, Lower, Number, Section, as_list, normal_key
from grbstation.units import parse_number


def _arguments(value: object) -> object:
    """SoapySDR's `key=value,key=value` stands for a mapping."""
    if not isinstance(value, str):
        return value
    pairs = [item.partition("=") for item in value.split(",") if item.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError("write key=value pairs with commas between, such as driver=bladerf,serial=1234")
    return {key.strip(): item.strip() for key, _, item in pairs}


def _names_driver(device: dict[str, str]) -> dict[str, str]:
    if not device.get("driver"):
        raise ValueError("name the driver, as in driver=bladerf: without it SoapySDR also searches the network")
    return device


def _gain(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() in ("auto", "agc"):
        return "auto"
    if isinstance(value, str) and value.strip().lower() == "best":
        return "best"
    if isinstance(value, str) and "=" in value:
        value = _arguments(value)
    if isinstance(value, dict):
        return {str(element): parse_number(gain_db) for element, gain_db in value.items()}
    try:
        return parse_number(value)
    except ValueError as error:
        raise ValueError(f"{error}, or best, or auto") from None


def _name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)  # so that a metric's label does not depend on the editor
    if not (name.isprintable() and 0 < len(name) <= 40) or "/" in name:
        raise ValueError("a name has 1 to 40 printable characters, and no slash")
    return name


def _needs_keys(address: HostPort, *keys: object) -> None:
    if any(keys) and not all(keys):
        raise ValueError("give both this machine's secret key and the other machine's public key")
    if not all(keys) and not (address.ip and address.ip.is_loopback):
        raise ValueError(f"{address} is not on loopback, so the link needs keys: make them with `grbstation make-keys`")


_Arguments = Annotated[dict[str, str], BeforeValidator(_arguments)]


class _Source(Section):
    name: Annotated[str, AfterValidator(_name)] | None = None  # in logs and metrics; by default its type and number


class SoapySource(_Source):
    type: Literal["soapysdr"]
    device: Annotated[_Arguments, AfterValidator(_names_driver)]
    sample_rate: Hertz
    frequency: Hertz | None = None  # of the signal on the air; by default the downlink's
    downconverter: Hertz | None = None  # its oscillator: the radio is tuned to the difference
    channels: Annotated[
        tuple[Annotated[int, Field(ge=0, le=15)], ...], BeforeValidator(as_list), Field(min_length=1, max_length=2)
    ] = (0,)
    gain: Annotated[Any, PlainValidator(_gain)] = None  # dB, "best", "auto", or dB by element
    antenna: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()  # one for all channels, or one each
    bandwidth: Hertz | None = None
    bias_tee: bool | None = None
    ppm: Annotated[Number, Field(ge=-1000, le=1000)] = 0.0
    settings: _Arguments = Field(default_factory=dict)  # the driver's own
    stream: _Arguments = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("channels names the same channel twice: write [0, 1]")
        if len(self.antenna) > len(self.channels):
            raise ValueError("antenna lists more antennas than there are channels")
        return self


class UdpSource(_Source):
    type: Literal["udp"]
    listen: Address  # a multicast group's address joins that group
    interface: IPv4Address | None = None  # the address of the interface to join on; by default the routing table's

    @model_validator(mode="after")
    def _check_group(self) -> Self:
        multicast = self.listen.ip and self.listen.ip.is_multicast
        if multicast and self.listen.ip and self.listen.ip.version == 6:
            raise ValueError("only IPv4 multicast groups can be joined")
        if self.interface and not multicast:
            raise ValueError("interface is for multicast: otherwise put the interface's address in listen")
        return self


class TcpSource(_Source):
    type: Literal["tcp"]
    connect: Address | None = None
    listen: Address | None = None

    @model_validator(mode="after")
    def _check_direction(self) -> Self:
        if (self.connect is None) == (self.listen is None):
            raise ValueError("give either connect, if the receiver waits for us, or listen, if it calls us")
        return self


class RecordingSource(_Source):
    type: Literal["recording"]
    path: LocalPath
    sample_rate: Hertz | None = None
    format: Annotated[str, Lower] | None = None
    channels: Annotated[int, Field(ge=1, le=2)] | None = None
    loop: bool = False


class LinkSource(_Source):
    """Frames from another grbstation at the dish."""

    type: Literal["link"]
    listen: Address
    secret_key: LocalPath | None = None
    dish_keys: Annotated[tuple[LocalPath, ...], BeforeValidator(as_list)] = ()

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        _needs_keys(self.listen, self.secret_key, self.dish_keys)
        return self


class LinkSettings(Section):
    """The dish's end of that link."""

    connect: Address
    secret_key: LocalPath | None = None
    station_key: LocalPath | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        _needs_keys(self.connect, self.secret_key, self.station_key)
        return self


def _tidy_type(value: object) -> object:
    if not isinstance(value, dict):
        return value
    return {
        "type" if normal_key(key) == "type" else key: str(item).strip().lower() if normal_key(key) == "type" else item
        for key, item in value.items()
    }


AnySource = SoapySource | UdpSource | TcpSource | RecordingSource | LinkSource
Source = Annotated[AnySource, Field(discriminator="type"), BeforeValidator(_tidy_type)]
