"""Settings for fetching, from a bucket, what the dish has missed."""

import re
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from grbstation.config.fields import Seconds, Section, normal_key
from grbstation.units import parse_bytes

_FORMS = "write s3://BUCKET or https://HOST/BUCKET"
BUCKET_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{1,254}")


class BucketAddress(NamedTuple):
    endpoint: str | None  # None for Amazon's
    bucket: str
    prefix: str = ""  # empty, or ending in a slash

    def __str__(self) -> str:
        return f"{self.endpoint or 's3:/'}/{self.bucket}/{self.prefix}".removesuffix("/")


def parse_bucket(text: str) -> BucketAddress:
    """Raises ValueError. No message repeats the text, which may hold a password."""
    try:
        url = urlsplit(text.strip())
        host, _ = url.hostname, url.port
    except ValueError:
        raise ValueError(f"the host or port cannot be read: {_FORMS}") from None
    if "@" in url.netloc or url.query or url.fragment:
        raise ValueError(f"the bucket is read anonymously, with no login or query: {_FORMS}")
    parts = [part for part in url.path.split("/") if part]
    endpoint = None
    if url.scheme == "s3":
        parts.insert(0, url.netloc)
    elif amazon := re.fullmatch(r"(.+)\.s3(?:[.-][\w-]+)?\.amazonaws\.com", host or ""):  # as a browser shows it
        parts = [amazon[1], *(part for part in parts if part != "index.html")]
    else:
        endpoint = f"{url.scheme}://{url.netloc}"
    if url.scheme not in ("s3", "http", "https") or not (host and parts and BUCKET_NAME.fullmatch(parts[0])):
        raise ValueError(f"this is not the address of a bucket: {_FORMS}")
    return BucketAddress(endpoint, parts[0], "".join(f"{part}/" for part in parts[1:]))


def parse_rate(value: object) -> int:
    """In bytes a second."""
    text = re.sub(r"\s*(?:/\s*s(?:ec(?:ond)?)?|per second)$", "", str(value).strip(), flags=re.IGNORECASE)
    if bits := re.fullmatch(r"(.*?)\s*(?:bits?|bps)", text, re.IGNORECASE):
        rate = parse_bytes(bits[1]) // 8
    elif re.search(r"[kKMG]b$", text):
        raise ValueError(f"{str(value)[:40]!r} is ambiguous: write MB/s for bytes or Mbit/s for bits")
    else:
        rate = parse_bytes(text)
    if rate < 1000:
        raise ValueError(f"{rate} bytes a second is too slow: give the unit, as in 5 MB/s or 40 Mbit/s")
    return rate


class BackfillSettings(Section):
    source: Annotated[str, AfterValidator(lambda text: str(parse_bucket(text)))] | None = None  # by default NOAA's
    delay: Annotated[Seconds, Field(ge=1)] = 900.0  # after a product's end, in which the dish may still bring it
    max_age: Seconds = 86_400.0
    max_rate: Annotated[int, BeforeValidator(parse_rate)] = 5_000_000
    interval: Annotated[Seconds, Field(ge=1)] = 600.0  # between looks
    timeout: Seconds = 20.0  # of silence from the server

    @model_validator(mode="before")
    @classmethod
    def _as_the_command_has_it(cls, value: Any) -> Any:
        """`from` is the command's word for the source, and `backfill: on` asks for the defaults."""
        if isinstance(value, dict):
            return {"source" if normal_key(key) == "from" else key: item for key, item in value.items()}
        return {} if str(value).lower() in ("true", "yes", "on") else value

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.max_age <= self.delay:
            raise ValueError("max_age must be longer than delay, or nothing would ever be fetched")
        return self


def unless_off(value: object) -> object:
    return None if str(value).lower() in ("false", "no", "off") else value
