"""A file that the writer has published, as the other processes hear of it."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from grbstation.product import Identity


@dataclass(frozen=True)
class PublishedFile:
    path: Path
    identity: Identity
    size_bytes: int
    completeness: float
    has_metadata: bool
    published_at: float  # seconds since 1970
    origin: str | None = None  # the address that it was fetched from; None if it was received

    def to_message(self) -> dict[str, Any]:
        times = {"start": self.identity.start.timestamp(), "end": self.identity.end.timestamp()}
        return asdict(self) | {"path": str(self.path), "identity": asdict(self.identity) | times}

    @classmethod
    def from_message(cls, message: dict[str, Any]) -> "PublishedFile":
        times = {key: datetime.fromtimestamp(message["identity"][key], UTC) for key in ("start", "end")}
        others = (message[key] for key in ("size_bytes", "completeness", "has_metadata", "published_at", "origin"))
        return cls(Path(message["path"]), Identity(**message["identity"] | times), *others)
