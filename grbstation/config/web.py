"""The settings of the archive's web service."""

import re
from typing import Annotated

from pydantic import AfterValidator

from grbstation.config.fields import LOOPBACK, Address, HostPort, Section


def _url(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~/-]*)?", text.strip(), re.ASCII):
        raise ValueError(f"cannot read {text[:80]!r}: write an address such as https://example.org/weather/")
    return text.strip().rstrip("/") + "/"


Url = Annotated[str, AfterValidator(_url)]


class WebSettings(Section):
    listen: Address = HostPort(LOOPBACK, 9475)
    url: Url | None = None  # as its users reach it, behind a proxy
    status_url: Url | None = None  # the same, of the status page


def web_shorthand(value: object) -> object:
    """`web: true` takes the defaults, and `web: 8080` is the address."""
    if not isinstance(value, str | int):
        return value
    word = str(value).strip().lower()
    return {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else {"listen": value}


def page_url(listen: HostPort) -> str:
    """A page that is given this puts the host that it was reached by in place of 0.0.0.0."""
    return f"http://{listen._replace(host='0.0.0.0') if listen.host == '::' else listen}/"
