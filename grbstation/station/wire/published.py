"""A file that the writer has published, as the other processes hear of it."""

from dataclasses import dataclass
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

    @classmethod
    def from_message(cls, message: dict[str, Any]) -> "PublishedFile":
        times = {key: datetime.fromtimestamp(message["identity"][key], UTC) for key in ("start", "end")}
        others = (message[key] for key in ("size_bytes", "completeness", "has_metadata", "published_at"))
        return cls(Path(message["path"]), Identity(**message["identity"] | times), *others)
