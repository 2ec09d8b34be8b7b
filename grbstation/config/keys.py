"""CURVE keys for the link between a dish and its station, in ZeroMQ's certificate format."""

import os
import re
from pathlib import Path

from grbstation.errors import StationError
from grbstation.sandbox import explain
from grbstation.text import read_text

_MAX_BYTES = 16 << 10
_Z85_KEY = r'^\s*{}-key\s*=\s*"([0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{{}}@%$#]{{40}})"'


def make_keys(folder: Path, names: list[str]) -> list[Path]:
    """Write NAME.key and NAME.key_secret for each name. An existing key is never replaced."""
    import zmq

    for name in names:
        if not re.fullmatch(r"\w[\w.-]{0,63}", name):
            raise StationError(f"{name!r} cannot name a key: use letters, digits, - and _")
    pairs = [(folder / f"{name}.key", folder / f"{name}.key_secret") for name in dict.fromkeys(names)]
    paths = [path for pair in pairs for path in pair]
    if existing := next((path for path in paths if path.exists()), None):
        raise StationError(f"{existing} exists already: remove it first if you mean to replace it")
    folder.mkdir(parents=True, exist_ok=True)
    for public_path, secret_path in pairs:
        public, secret = (key.decode() for key in zmq.curve_keypair())
        text = f'curve\n    public-key = "{public}"\n'
        # Created with its final mode, so that it is never readable by others, even for a moment.
        with open(secret_path, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(f'# Secret: keep this file on its own machine.\n{text}    secret-key = "{secret}"\n')
        public_path.write_text(f"# Public: copy this file to the other machine.\n{text}")
    return paths


def read_public_key(path: Path) -> bytes:
    return _read(path, "public")


def read_secret_key(path: Path) -> bytes:
    return _read(path, "secret")


def _read(path: Path, kind: str) -> bytes:
    try:
        found = re.search(_Z85_KEY.format(kind), read_text(path, _MAX_BYTES), re.MULTILINE)
    except OSError as error:
        raise StationError(f"cannot read the key {path}: {explain(error, path)}") from None
    if not found:
        wanted = ".key_secret" if kind == "secret" else ".key"
        raise StationError(f"{path} holds no {kind} key: it should be a {wanted} file from `grbstation make-keys`")
    return found[1].encode()
