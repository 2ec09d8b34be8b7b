"""Delivery by FTP, in passive and binary mode."""

import ftplib
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath

from grbstation.config.archive import DeliverySettings
from grbstation.config.destination import PASSWORD_VARIABLE, Destination
from grbstation.delivery.login import find_login
from grbstation.delivery.transport import AccessError, Transport

_MAX_LINE_BYTES = 4096


class FtpTransport(Transport):
    _errors = (*ftplib.all_errors, ValueError)

    def __init__(self, destination: Destination, settings: DeliverySettings) -> None:
        user, self._secret = find_login(destination, settings.password_file)
        self._ftp = ftplib.FTP(timeout=settings.timeout)
        try:
            with self._explained("cannot connect"):
                self._ftp.connect(destination.host, destination.port)
                self._log_in(user)
                self._ftp.voidcmd("TYPE I")
            with self._explained(f"cannot enter the folder {destination.path}"):
                self._enter(destination.path)
                self.folder = self._ftp.pwd() or destination.path
        except BaseException:
            self.close()
            raise

    def _log_in(self, user: str) -> None:
        try:
            self._ftp.login(user, self._secret or "")
        except ftplib.error_perm as error:
            hint = "" if self._secret else f"; put the password in a password file, {PASSWORD_VARIABLE} or ~/.netrc"
            raise AccessError(f"the login of {user or 'anonymous'} was refused: {self._safe(error)}{hint}") from None

    def _enter(self, path: str) -> None:
        with suppress(ftplib.error_perm):
            self._ftp.cwd(path)
            return
        for folder in PurePosixPath(path).parts:
            try:
                self._ftp.cwd(folder)
            except ftplib.error_perm:
                self._ftp.mkd(folder)
                self._ftp.cwd(folder)

    def close(self) -> None:
        # No QUIT, which would wait for a server that may be gone.
        with suppress(OSError):
            self._ftp.close()

    def _write(self, name: str, chunks: Iterable[bytes]) -> int:
        size = 0
        connection = self._ftp.transfercmd(f"STOR {name}")
        try:
            with connection:
                for chunk in chunks:
                    connection.sendall(chunk)
                    size += len(chunk)
        except TimeoutError:
            raise
        except Exception:
            # The transfer's answer must be read, or each later answer would be taken for the next command's.
            self._ftp.voidresp()
            raise
        self._ftp.voidresp()
        return size

    def _size(self, name: str) -> int | None:
        with suppress(ftplib.error_perm):
            return self._ftp.size(name)
        return None

    def _rename(self, old: str, new: str) -> None:
        self._rename_in_steps(self._ftp.rename, ftplib.error_perm, old, new)

    def _remove(self, name: str) -> None:
        with suppress(ftplib.error_perm, ftplib.error_temp):
            self._ftp.delete(name)

    def _names(self, folder: str) -> Iterator[str]:
        try:
            connection = self._ftp.transfercmd(f"NLST {folder}".strip())
        except (ftplib.error_perm, ftplib.error_temp) as error:
            if str(error)[:3] in ("450", "550"):  # also how some servers say that a folder is empty
                return
            raise
        with connection, connection.makefile("rb") as lines:
            while line := lines.readline(_MAX_LINE_BYTES):
                yield posixpath.basename(line.decode(errors="replace").rstrip("\r\n"))
        self._ftp.voidresp()

    def _read(self, path: str, max_bytes: int) -> bytes:
        with self._ftp.transfercmd(f"RETR {path}") as connection, connection.makefile("rb") as file:
            data = file.read(max_bytes)
        try:
            self._ftp.voidresp()
        except ftplib.error_temp:
            if len(data) < max_bytes:  # otherwise it was we who broke off
                raise
        return data
