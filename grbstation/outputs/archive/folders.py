"""The folder template: where in the archive a product goes."""

import re
from pathlib import PurePosixPath

from grbstation.product import Identity

_TIME_FORMATS = {"year": "%Y", "month": "%m", "day": "%d", "day_of_year": "%j", "hour": "%H", "minute": "%M"}
PLACEHOLDERS = ("platform", "instrument", "product", "sector", "band", "mode", *_TIME_FORMATS)
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_MAX_TEMPLATE_LENGTH = 200
_MAX_VALUE_LENGTH = 48
_MAX_FOLDER_BYTES = 255


def check_template(template: str) -> str:
    """The template in its plain form. Raises ValueError if it could name a place outside the archive."""
    template = template.strip().replace("\\", "/")
    if len(template) > _MAX_TEMPLATE_LENGTH:
        raise ValueError(f"a folder template has at most {_MAX_TEMPLATE_LENGTH} characters")
    if template.startswith(("/", "~")):
        raise ValueError("a folder template is relative to the archive, so it cannot start with / or ~")
    template = _PLACEHOLDER.sub(lambda match: match[0].lower().replace(" ", ""), template)
    known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
    for name in _PLACEHOLDER.findall(template):
        if name not in PLACEHOLDERS:
            raise ValueError(f"unknown placeholder {{{name}}}: choose from {known}")
    if re.search(r"[{}%]", _PLACEHOLDER.sub("", template)) or not template.isprintable():
        raise ValueError(f"a folder template is plain text and the placeholders {known}")
    folders = PurePosixPath(template).parts
    if any(folder.startswith(".") for folder in folders):
        raise ValueError("a folder's name in the template cannot start with a dot")
    return "/".join(folders)


def folder_for(template: str, identity: Identity) -> PurePosixPath:
    """The product's folder, relative to the archive. A folder whose placeholders all lack a value is left out."""
    values = {name: identity.start.strftime(form) for name, form in _TIME_FORMATS.items()} | {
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
        names = _PLACEHOLDER.findall(pattern)
        if not names or any(values[name] for name in names):
            # An absent value must not uncover a leading dot, as in "{sector}.{band}".
            folder = _PLACEHOLDER.sub(lambda match: values[match[1]], pattern).lstrip(".")
            folders.append(folder.encode()[:_MAX_FOLDER_BYTES].decode(errors="ignore"))
    return PurePosixPath(*folders)
