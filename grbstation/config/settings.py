"""The station's settings. `docs/settings.md` describes each."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from grbstation.config.archive import DeliverySettings, FolderTemplate, HookSettings, RetentionSettings
from grbstation.config.backfill import BackfillSettings, unless_off
from grbstation.config.fields import (
    LOOPBACK,
    Address,
    Bytes,
    HostPort,
    LocalPath,
    Lower,
    Seconds,
    Section,
    Sectors,
    Upper,
    as_list,
)
from grbstation.config.imagery import ImageryOrders
from grbstation.config.site import SiteSettings
from grbstation.config.sources import LinkSettings, Source
from grbstation.config.web import WebSettings, web_shorthand
from grbstation.product import Selection

VERSION = 1
MAX_SOURCES = 16
DEFAULT_TEMPLATE = "{instrument}/{year}-{month}-{day}"


def _version(version: int) -> int:
    if version != VERSION:
        raise ValueError(f"this release reads settings of version {VERSION}, not {version}")
    return version


def _bands(value: object) -> list[int]:
    """Numbers, NOAA's C13, and ranges such as 7-16."""
    bands: list[int] = []
    for item in as_list(value):  # type: ignore[attr-defined]
        match = re.fullmatch(r"c?(\d\d?)(?:\.0)?(?:\s*[-–]\s*c?(\d\d?))?", str(item).strip().lower())
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= 16:
            raise ValueError(f"{str(item)[:40]!r} is not a band: write 1 to 16, or a range such as 7-16")
        bands += range(int(match[1]), int(match[2] or match[1]) + 1)
    return bands


class ProductSettings(Section):
    instruments: Annotated[tuple[Annotated[str, Upper], ...], BeforeValidator(as_list)] | None = None
    sectors: Sectors | None = None
    bands: Annotated[tuple[int, ...], BeforeValidator(_bands)] | None = None
    block_metadata: bool = False
    mode4_conus: bool = True
    gvar_class_files: bool = True
    tables: LocalPath | None = None  # a folder of APID and layout files that override ours

    @property
    def selection(self) -> Selection:
        return Selection(
            None if self.instruments is None else frozenset(self.instruments),
            None if self.sectors is None else frozenset(self.sectors),
            None if self.bands is None else frozenset(self.bands),
            self.block_metadata,
            self.mode4_conus,
        )


class OutputSettings(Section):
    folder: LocalPath
    template: FolderTemplate = DEFAULT_TEMPLATE
    spool: LocalPath | None = None  # by default inside the folder
    quicklooks: bool = True
    retention: RetentionSettings = RetentionSettings()


class RecordSettings(Section):
    folder: LocalPath
    rotate: Annotated[Seconds, Field(ge=1)] = 600.0
    max_size: Annotated[Bytes, Field(ge=1_000_000)] = 10_000_000_000  # of each polarization's files together


class ForwardSettings(Section):
    rhcp: Address | None = None
    lhcp: Address | None = None


class MonitorSettings(Section):
    listen: Address = HostPort(LOOPBACK, 9474)


class AnnounceSettings(Section):
    listen: Address
    scan_timeout: Annotated[Seconds, Field(le=3600)] = 30.0  # from one band of a scan to the next


class Settings(Section):
    version: Annotated[int, AfterValidator(_version)] = VERSION
    downlink: Annotated[str, Lower] = "grb"
    sources: Annotated[tuple[Source, ...], Field(max_length=MAX_SOURCES)]
    site: SiteSettings | None = None
    merge_wait: Annotated[Seconds, Field(le=15)] | None = None
    products: ProductSettings = ProductSettings()
    output: OutputSettings | None = None
    record: RecordSettings | None = None
    forward: ForwardSettings = ForwardSettings()
    link: LinkSettings | None = None
    announce: AnnounceSettings | None = None
    on_file: HookSettings | None = None
    delivery: DeliverySettings | None = None
    web: Annotated[WebSettings | None, BeforeValidator(web_shorthand)] = None
    imagery: ImageryOrders = ()
    backfill: Annotated[BackfillSettings | None, BeforeValidator(unless_off)] = None
    monitor: MonitorSettings = MonitorSettings()
    hang_timeout: Annotated[Seconds, Field(ge=2)] = 30.0

    @property
    def source_names(self) -> list[str]:
        return [source.name or f"{source.type}{number}" for number, source in enumerate(self.sources, start=1)]
