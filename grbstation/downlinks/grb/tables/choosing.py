"""Which APIDs a user's selection of products needs."""

from grbstation.downlinks.grb.tables.apids import ProductType, Tables
from grbstation.product import Selection


def feeds_a_cut(tables: Tables, disk: ProductType, selection: Selection) -> bool:
    """Whether this is a full disk from which a wanted CONUS is cut."""
    cut = tables.products.get(disk.name.replace("RadF", "RadC")) if disk.identity.sector == "F" else None
    return bool(cut and cut.kind == "abi_cut" and _wanted(cut, selection))


def _wanted(product_type: ProductType, selection: Selection) -> bool:
    identity = product_type.identity
    switched_off = product_type.kind == "abi_cut" and not selection.mode4_conus
    return not switched_off and selection.wants(identity.instrument, identity.sector, identity.band)


def ignored_apids(tables: Tables, selection: Selection) -> frozenset[int]:
    ignored = set() if selection.wants("UNKNOWN") else set(range(2048)) - set(tables.routes)
    for apid, (product_type, role) in tables.routes.items():
        if role == "blocks":
            needed = selection.block_metadata and _wanted(product_type, selection)
        else:
            needed = _wanted(product_type, selection) or feeds_a_cut(tables, product_type, selection)
        if not needed:
            ignored.add(apid)
    return frozenset(ignored)
