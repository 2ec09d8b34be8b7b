"""Delivery by SFTP, to a server whose host key is already known."""

import base64
import hashlib
import logging
import socket
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from grbstation.config.archive import DeliverySettings
from grbstation.config.destination import PASSWORD_VARIABLE, Destination
from grbstation.delivery.login import find_login
from grbstation.delivery.transport import AccessError, Transport

# paramiko logs a traceback for each failure that it also raises.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)


def _fingerprint(key: paramiko.PKey) -> str:
    digest = base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")
    return f"{key.get_name()} SHA256:{digest}"


class _KnownHosts(paramiko.MissingHostKeyPolicy):
    """Loads OpenSSH's files into a client, and refuses any other host before a secret is sent."""

    def __init__(self, destination: Destination, path: Path | None) -> None:
        self._destination = destination
        self._required = path is not None
        self._paths = [path] if path else [Path.home() / ".ssh/known_hosts", Path("/etc/ssh/ssh_known_hosts")]

    def install(self, client: paramiko.SSHClient) -> None:
        # Line by line, since paramiko's own loader fails on a line with a marker.
        lines = [line.split() for path in self._paths for line in self._read(path).splitlines()]
        revoked = {words[3] for words in lines if len(words) > 3 and words[0] == "@revoked"}
        for words in lines:
            if len(words) > 2 and words[0][0] not in "#@" and words[2] not in revoked:
                with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
                    entry = HostKeyEntry.from_line(" ".join(words[:3]))
                    for name in entry.hostnames if entry else ():
                        client.get_host_keys().add(name, entry.key.get_name(), entry.key)
        client.set_missing_host_key_policy(self)

    def _read(self, path: Path) -> str:
        try:
            return path.read_text("utf-8-sig", "replace")
        except OSError as error:
            if self._required:
                raise AccessError(f"cannot read the host keys in {path}: {error.strerror}") from None
            return ""

    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        raise AccessError(
            f"the host key is not known: the server shows {_fingerprint(key)}. If its operator confirms that, run "
            f"`ssh-keyscan -p {self._destination.port} {self._destination.host} >> {self._paths[0]}`"
        )


class SftpTransport(Transport):
    _errors = (OSError, EOFError, ValueError, paramiko.SSHException, paramiko.SFTPError)

    def __init__(self, destination: Destination, settings: DeliverySettings) -> None:
        user, self._secret = find_login(destination, settings.password_file)
        if settings.key_file and not settings.key_file.is_file():
            raise AccessError(f"the key file {settings.key_file} does not exist")
        self._client = paramiko.SSHClient()
        _KnownHosts(destination, settings.known_hosts).install(self._client)
        # paramiko sets no limit on the wait for the subsystem to start.
        guard = threading.Timer(2 * settings.timeout, self.close)
        guard.daemon = True
        guard.start()
        try:
            with self._explained("cannot connect"):
                self._log_in(destination, user, settings)
                self._sftp = self._client.open_sftp()
                self._sftp.get_channel().settimeout(settings.timeout)
            with self._explained(f"cannot enter the folder {destination.path}"):
                self._enter(destination.path)
                self.folder = self._sftp.normalize(".")
        except BaseException:
            self.close()
            raise
        finally:
            guard.cancel()

    def _log_in(self, destination: Destination, user: str, settings: DeliverySettings) -> None:
        connection = socket.create_connection((destination.host, destination.port), settings.timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):  # paramiko retries a blocked send for ever
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(min(settings.timeout, 1e6) * 1000))
        try:
            self._client.connect(
                destination.host,
                destination.port,
                username=user or None,
                password=self._secret,  # also unlocks the key
                key_filename=str(settings.key_file) if settings.key_file else None,
                look_for_keys=not settings.key_file,
                allow_agent=not settings.key_file,
                sock=connection,
                **dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), settings.timeout),
            )
        except paramiko.BadHostKeyException as error:
            raise AccessError(
                f"the host key has changed, so this may be another machine: it shows {_fingerprint(error.key)}, "
                f"and the known key is {_fingerprint(error.expected_key)}"
            ) from None
        except (paramiko.SSHException, ValueError):
            # paramiko raises the error of the last key type that it tried, which says little.
            session = self._client.get_transport()
            if not (session and session.is_active() and session.initial_kex_done):
                raise
            raise AccessError(
                f"the login of {user or 'this user'} was refused: check the key file, or the password in the "
                f"password file, {PASSWORD_VARIABLE} or ~/.netrc"
            ) from None

    def _enter(self, path: str) -> None:
        with suppress(FileNotFoundError):
            self._sftp.chdir(path or ".")
            return
        for folder in PurePosixPath(path).parts:
            try:
                self._sftp.chdir(folder)
            except FileNotFoundError:
                self._sftp.mkdir(folder)
                self._sftp.chdir(folder)

    def close(self) -> None:
        self._client.close()

    def _write(self, name: str, chunks: Iterable[bytes]) -> int:
        size, held = 0, b""
        with self._sftp.open(name, "wb", bufsize=0) as file:
            try:
                file.set_pipelined(True)
                for chunk in filter(None, chunks):
                    file.write(held)
                    size, held = size + len(chunk), chunk
                # Only a write that is not pipelined makes paramiko check the answers to those before it.
                file.write(held[:-1])
                file.set_pipelined(False)
                file.write(held[-1:])
            except (TimeoutError, KeyboardInterrupt):
                self.close()  # or closing the file would wait all over again
                raise
        return size

    def _size(self, name: str) -> int | None:
        with suppress(FileNotFoundError, PermissionError):
            return self._sftp.stat(name).st_size
        return None

    def _rename(self, old: str, new: str) -> None:
        try:
            self._sftp.posix_rename(old, new)
        except TimeoutError:
            raise
        except OSError:  # that is OpenSSH's extension
            self._rename_in_steps(self._sftp.rename, OSError, old, new)

    def _remove(self, name: str) -> None:
        try:
            self._sftp.remove(name)
        except TimeoutError:
            raise
        except OSError:
            pass

    def _names(self, folder: str) -> Iterator[str]:
        with suppress(FileNotFoundError):
            yield from (entry.filename for entry in self._sftp.listdir_iter(folder or "."))

    def _read(self, path: str, max_bytes: int) -> bytes:
        with self._sftp.open(path, "rb") as file:
            return file.read(max_bytes)
