"""The folder template: where in the archive a product goes."""

import re
from pathlib import PurePosixPath

from grbstation.config.placeholders import FOLDER_PLACEHOLDER, TIME_FORMATS, check_template
from grbstation.product import Identity

_MAX_VALUE_LENGTH = 48
_MAX_FOLDER_BYTES = 255


def folder_for(template: str, identity: Identity) -> PurePosixPath:
    """The product's folder, relative to the archive. A folder whose placeholders all lack a value is left out."""
    values = {name: identity.start.strftime(form) for name, form in TIME_FORMATS.items()} | {
        "platform": identity.platform or "unknown",
        "instrument": identity.instrument,
        "product": identity.product,
        "sector": identity.sector or "",
        "band": "" if identity.band is None else f"{identity.band:02d}",
        "mode": "" if identity.mode is None else str(identity.mode),
    }
    values = {name: re.sub(r"[^A-Za-z0-9_-]", "_", value[:_MAX_VALUE_LENGTH]) for name, value in values.items()}
    folders = []
    for pattern in check_template(template).split("/"):
        names = FOLDER_PLACEHOLDER.findall(pattern)
        if not names or any(values[name] for name in names):
            # An absent value must not uncover a leading dot, as in "{sector}.{band}".
            folder = FOLDER_PLACEHOLDER.sub(lambda match: values[match[1]], pattern).lstrip(".")
            folders.append(folder.encode()[:_MAX_FOLDER_BYTES].decode(errors="ignore"))
    return PurePosixPath(*folders)
