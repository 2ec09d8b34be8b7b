"""The user and password for a server. They are read anew for each connection."""

import netrc
import os
from pathlib import Path

from grbstation.config.destination import PASSWORD_VARIABLE, Destination
from grbstation.delivery.transport import AccessError

_MAX_PASSWORD_FILE_BYTES = 4096


def find_login(destination: Destination, password_file: Path | None) -> tuple[str, str | None]:
    """The user, or "" for the protocol's default, and the password from the file, the environment or ~/.netrc."""
    user = destination.user
    password = _read_password(password_file) if password_file else os.environ.get(PASSWORD_VARIABLE) or None
    if password is None or not user:
        known_user, known_password = _from_netrc(destination.host)
        if user in ("", known_user) or not known_user:
            user, password = user or known_user, password or known_password or None
    if password and not password.isprintable():
        raise AccessError("the password holds a line end or another control character")
    return user, password


def _read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_PASSWORD_FILE_BYTES)
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").splitlines()[0]
    except OSError as error:
        raise AccessError(f"cannot read the password file {path}: {error.strerror}") from None
    except (UnicodeError, IndexError):
        raise AccessError(f"the password file {path} must hold one line of UTF-8 text") from None


def _from_netrc(host: str) -> tuple[str, str]:
    try:
        user, _, password = netrc.netrc().authenticators(host) or ("", "", "")
    except OSError:
        return "", ""
    except (netrc.NetrcParseError, UnicodeError):
        # The parser's own message may quote a password.
        raise AccessError("~/.netrc cannot be used: check its syntax, and that only its owner can read it") from None
    return user, password or ""
