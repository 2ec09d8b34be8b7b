"""Where files are delivered: a folder, an SFTP or FTP address, or a bucket."""

import re
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

from grbstation.config.backfill import BUCKET_NAME

PASSWORD_VARIABLE = "GRBSTATION_DELIVERY_PASSWORD"
_PORTS = {"sftp": 22, "ftp": 21, "s3": 0}
_FORMS = "a folder, sftp://user@host/folder, ftp://user@host/folder or s3://bucket/folder"


@dataclass(frozen=True)
class Destination:
    scheme: str  # file, sftp, ftp or s3
    path: str  # on a server, a relative path starts at the login folder
    host: str = ""  # or the bucket
    port: int = 0
    user: str = ""

    def __str__(self) -> str:
        """One spelling for each place, which is also its name in the catalogue."""
        if self.scheme == "file":
            return self.path
        user = f"{quote(self.user, safe='')}@" if self.user else ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _PORTS[self.scheme] else f":{self.port}"
        path = self.path
        if self.scheme == "sftp":
            path = path[1:] if path.startswith("/") else f"~/{path}"
        return f"{self.scheme}://{user}{host}{port}/{quote(path)}"


def parse_destination(text: str) -> Destination:
    """Raises ValueError. No message repeats the text, which may hold a password."""
    text = text.strip()
    scheme, is_url, rest = text.partition("://")
    scheme = scheme.lower()
    if not text or not unquote(text).isprintable():
        raise ValueError(f"a destination is {_FORMS}")
    if not is_url:
        if re.match(r"[^/]*:", text):
            raise ValueError(f"a destination is {_FORMS}; write ./ before a folder with a colon in its name")
        return Destination("file", text)
    if scheme == "file" and rest.startswith(("/", "localhost/")):
        return Destination("file", unquote(rest.removeprefix("localhost")))
    # Looser than a URL parser, since a password may hold an unescaped slash.
    if re.match(r"[^/\[]*:.*@", rest) or re.match(r"[^/@]*%3[aA][^/]*@", rest):
        raise ValueError(
            f"a destination must not hold a password: put it in a password file, {PASSWORD_VARIABLE} or ~/.netrc"
        )
    try:
        url = urlsplit(text)
        host, port = url.hostname, url.port
    except ValueError:
        raise ValueError(f"the host or port cannot be read: a destination is {_FORMS}") from None
    if scheme not in _PORTS or not host or url.query or url.fragment:
        raise ValueError(f"a destination is {_FORMS}")
    if scheme == "s3" and (port or not BUCKET_NAME.fullmatch(host) or ".." in url.path.split("/")):
        raise ValueError("write s3://bucket/folder; the address of a server that is not Amazon's is its endpoint")
    # As curl reads them: an SFTP path is absolute unless it starts with /~, and an FTP path only if it starts with //.
    path = unquote(url.path)
    path = path.lstrip("/") if scheme == "s3" else path[1:] if scheme == "ftp" else re.sub(r"^/~(/+|$)", "", path)
    path = "/" * path.startswith("/") + "/".join(part for part in path.split("/") if part not in ("", "."))
    return Destination(scheme, path, host, port or _PORTS[scheme], unquote(url.username or ""))
