"""What delivery needs of a destination, and the simplest one: a folder."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from grbstation.errors import StationError


class TransferError(StationError):
    """The destination cannot be reached, or refused a request."""


class AccessError(TransferError):
    """A host key, login or secret is wrong, so trying again at once would not help."""


class Transport(ABC):
    """An open connection to one folder. Public methods raise TransferError."""

    folder: str  # absolute, as the server names it
    _errors: tuple[type[Exception], ...] = (OSError, EOFError)
    _secret: str | None = None
    _silent = False

    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        """Store a file, which takes its name only when it is whole."""
        partial = partial_name(name)
        # A server may still be writing a killed sender's last bytes to the old partial file.
        self.discard(partial)
        with self._explained(f"cannot store {name}"):
            sent = self._write(partial, chunks)
            stored = self._size(partial)
            if stored not in (sent, None):
                raise OSError(f"{stored} of {sent} bytes arrived")
            self._rename(partial, name)

    def discard(self, name: str) -> None:
        """Remove a file if it is there and may be removed."""
        with self._explained(f"cannot remove {name}"):
            self._remove(name)

    def has(self, name: str) -> bool:
        with self._explained(f"cannot look for {name}"):
            return self._size(name) is not None

    def names(self, folder: str, wanted: Callable[[str], bool]) -> list[str]:
        """The wanted names in a folder, which is absolute or starts at ours. One that is absent has none."""
        with self._explained(f"cannot list {folder or self.folder}"):
            return [name for name in self._names(folder) if wanted(name)]

    def get(self, path: str, max_bytes: int) -> bytes:
        """The start of a file."""
        with self._explained(f"cannot read {path}"):
            return self._read(path, max_bytes)

    @contextmanager
    def _explained(self, doing: str) -> Iterator[None]:
        try:
            if self._silent:  # a late answer would be taken for that of this request
                raise TimeoutError
            yield
        except TimeoutError:
            self._silent = True
            raise TransferError(f"{doing}: the server fell silent") from None
        except self._errors as error:
            reason = self._safe(getattr(error, "strerror", None) or error) or "the connection was closed"
            raise TransferError(f"{doing}: {reason}") from None

    def _rename_in_steps(
        self, rename: Callable[[str, str], object], refusal: type[Exception], old: str, new: str
    ) -> None:
        """For a server that may not rename over a file. That file goes only once the new one has its name."""
        try:
            rename(old, new)
        except refusal as error:
            if isinstance(error, TimeoutError) or self._size(new) is None:
                raise
            aside = f".{new}.old"
            self._remove(aside)
            rename(new, aside)
            rename(old, new)
            self._remove(aside)

    def _safe(self, said: object) -> str:
        """A server's words, fit for a log."""
        text = str(said).replace(self._secret, "***") if self._secret else str(said)
        return "".join(character if character.isprintable() else " " for character in text[:300]).strip(": ")

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _write(self, name: str, chunks: Iterable[bytes]) -> int: ...

    @abstractmethod
    def _size(self, name: str) -> int | None:
        """None if the file is absent, or the server does not tell."""

    @abstractmethod
    def _rename(self, old: str, new: str) -> None: ...

    @abstractmethod
    def _remove(self, name: str) -> None: ...

    @abstractmethod
    def _names(self, folder: str) -> Iterator[str]: ...

    @abstractmethod
    def _read(self, path: str, max_bytes: int) -> bytes: ...


def partial_name(name: str) -> str:
    return f".{name}.part"


class FolderTransport(Transport):
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self.folder = str(self._folder)
        with self._explained(f"cannot make the folder {folder}"):
            self._folder.mkdir(parents=True, exist_ok=True)

    def close(self) -> None:
        pass

    def _write(self, name: str, chunks: Iterable[bytes]) -> int:
        with (self._folder / name).open("xb") as file:
            size = sum(map(file.write, chunks))
            file.flush()
            os.fsync(file.fileno())
        return size

    def _size(self, name: str) -> int | None:
        path = self._folder / name
        return path.stat().st_size if path.exists() else None

    def _rename(self, old: str, new: str) -> None:
        (self._folder / old).replace(self._folder / new)
        with suppress(OSError):  # some network file systems cannot sync a folder
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def _remove(self, name: str) -> None:
        with suppress(OSError):
            (self._folder / name).unlink()

    def _names(self, folder: str) -> Iterator[str]:
        with suppress(FileNotFoundError), os.scandir(self._folder / folder) as entries:
            yield from (entry.name for entry in entries if entry.is_file())

    def _read(self, path: str, max_bytes: int) -> bytes:
        with (self._folder / path).open("rb") as file:
            return file.read(max_bytes)
