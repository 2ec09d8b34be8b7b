"""Which APID carries what: the built-in tables, with an operator's changes laid over them."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from grbstation.downlinks.grb.naming import identify
from grbstation.downlinks.grb.tables.layouts import Layout, parse_layout
from grbstation.downlinks.grb.tables.tablefile import BUILT_IN, Entry, read_table
from grbstation.errors import StationError
from grbstation.product import Identity

MAX_IMAGE_SIDE = 43_392  # twice the largest today
ROLES = ("metadata", "data", "blocks", "events", "flashes", "groups")
_IDLE_APID = 0x7FF
_KEYS = {  # required, then optional
    "abi": (("rows", "columns", "metadata", "data"), ("blocks", "blocks_step")),
    "abi_cut": (("rows", "columns", "metadata"), ()),
    "suvi": (("rows", "columns", "metadata", "data"), ()),
    "lightning": (("metadata", "events", "flashes", "groups"), ()),
    "reports": (("metadata", "data", "record", "reports"), ()),
    "info": (("data",), ()),
}


@dataclass(frozen=True)
class ProductType:
    name: str  # as in file names: ABI-L1b-RadF-M6C16, EXIS-L1b-SFXR
    kind: str  # abi, abi_cut, suvi, lightning, reports or info
    apids: dict[str, int]  # by role
    identity: Identity  # its times mean nothing
    shape: tuple[int, int] = (0, 0)  # of an image
    fill: int = 0  # of an image
    record: str = ""
    reports: int = 0  # in a whole file


@dataclass(frozen=True)
class Tables:
    products: dict[str, ProductType]  # by name, with an entry for each ABI band
    routes: dict[int, tuple[ProductType, str]]  # by APID: the product and the role
    layouts: dict[str, dict[int, Layout]]  # by record name, then by size in bytes


def load_tables(folder: Path | None = None) -> Tables:
    """The built-in tables, changed by every YAML file under the folder. Raises StationError on a mistake."""
    return _built_in() if folder is None else _load(_table_files(BUILT_IN) + _table_files(Path(folder)))


@functools.cache
def _built_in() -> Tables:
    return _load(_table_files(BUILT_IN))


def _table_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise StationError(f"the tables folder {folder} does not exist, or is not a folder")
    found = (path for path in folder.rglob("*") if path.suffix.lower() in (".yaml", ".yml"))
    return sorted(path for path in found if not path.name.startswith("."))


def _load(paths: list[Path]) -> Tables:
    layouts: dict[str, dict[int, Layout]] = {}
    bands: dict[int, tuple[int, int]] = {}
    entries: dict[str, Entry] = {}
    for path in paths:
        table = read_table(path)
        if {"record", "fields"} & {key.casefold() for key in table.mapping()}:
            layout = parse_layout(table)
            layouts.setdefault(layout.record, {})[layout.size] = layout
            continue
        top = table.mapping(("version",), ("products", "abi_bands"))
        for number, entry in (top["abi_bands"].mapping() if "abi_bands" in top else {}).items():
            if not (number.isascii() and number.isdigit() and len(number) <= 2 and int(number)):
                entry.fail(f"a band is a number from 1 to 99, not {number!r}")
            keys = entry.mapping(("scale", "fill"), ())
            bands[int(number)] = (keys["scale"].integer(1, 8), keys["fill"].integer(0, 65535))
        for name, entry in (top["products"].mapping() if "products" in top else {}).items():
            entries.pop(name, None)  # so that a clash is laid at the newer entry's door
            entries[name] = entry
    products: dict[str, ProductType] = {}
    routes: dict[int, tuple[ProductType, str]] = {}
    for entry in entries.values():
        for product in _product_types(entry, bands, layouts):
            products[product.name] = product
            for role, apid in product.apids.items():
                if apid in routes:
                    entry.fail(f"APID 0x{apid:03X} already belongs to {routes[apid][0].name}")
                if apid >= _IDLE_APID:
                    entry.fail(f"{product.name} would have APID 0x{apid:03X}, and the last is 0x7FE")
                routes[apid] = (product, role)
    return Tables(products, routes, layouts)


def _product_types(
    entry: Entry, bands: dict[int, tuple[int, int]], layouts: dict[str, dict[int, Layout]]
) -> Iterator[ProductType]:
    every_key = {key: None for keys in _KEYS.values() for key in keys[0] + keys[1]}
    kind = entry.mapping(("kind",), every_key)["kind"].choice(_KEYS)
    keys = entry.mapping(("kind", *_KEYS[kind][0]), _KEYS[kind][1])
    apids = {role: keys[role].apid() for role in ROLES if role in keys}
    rows, columns = (keys[key].integer(1, MAX_IMAGE_SIDE) if key in keys else 0 for key in ("rows", "columns"))
    is_abi = kind.startswith("abi")
    identity = identify(entry.name + "C01" * is_abi, datetime.min)
    if identity is None or is_abi != (identity.band is not None):
        entry.fail(f"{entry.name!r} is not named like {'ABI-L1b-RadF-M6' if is_abi else 'EXIS-L1b-SFXR'}")
    if kind == "reports":
        record, reports = keys["record"].choice(layouts), keys["reports"].integer(1, 600)
        yield ProductType(entry.name, kind, apids, identity, record=record, reports=reports)
    elif not is_abi:
        yield ProductType(entry.name, kind, apids, identity, (rows, columns), fill=-32768)
    else:
        step = keys["blocks_step"].integer(1, 64) if "blocks_step" in keys else 1
        for band, (scale, fill) in bands.items():
            if max(rows, columns) * scale > MAX_IMAGE_SIDE:
                entry.fail(f"band {band} would be more than {MAX_IMAGE_SIDE} pixels a side")
            own = {role: apid + (band - 1) * (step if role == "blocks" else 1) for role, apid in apids.items()}
            shape = (rows * scale, columns * scale)
            yield ProductType(f"{entry.name}C{band:02d}", kind, own, replace(identity, band=band), shape, fill)
