"""What the supervisor tells a stage's process to be."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from grbstation.config.settings import Settings

Kind = Literal["source", "player", "worker", "writer", "quicklooks", "delivery", "web", "imagery", "backfill"]


class Playlist(BaseModel):
    """Recordings for one of a replay's players."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    inputs: tuple[str, ...]
    sample_rate_hz: float | None
    format_name: str | None
    channels: int | None = None
    lane: int = 0  # players with the same inputs share them out by polarization
    lanes: int = 1
    has_samples: bool = False  # any of the inputs is known to be IQ


class Job(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    kind: Kind
    name: str
    settings: Settings
    sockets: Path  # a private folder
    spool: Path | None
    players: int = 0  # of a replay, which waits where a live station drops
    number: int = 0  # of a source in the settings, or of a player
    playlist: Playlist | None = None
    options: dict[str, str] = {}  # of a replay, for `Downlink.with_options`
    after_crash: bool = True  # a writer may find half-written temporaries

    @property
    def key(self) -> tuple[Kind, str]:
        return self.kind, self.name

    @property
    def live(self) -> bool:
        return not self.players
