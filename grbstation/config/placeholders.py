"""Settings that hold {placeholders}: the folder template, and the command for each file."""

import re
from pathlib import PurePosixPath

TIME_FORMATS = {"year": "%Y", "month": "%m", "day": "%d", "day_of_year": "%j", "hour": "%H", "minute": "%M"}
FOLDER_NAMES = ("platform", "instrument", "product", "sector", "band", "mode", *TIME_FORMATS)
FOLDER_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_MAX_TEMPLATE_LENGTH = 200
COMMAND_NAMES = (
    *("path", "name", "instrument", "product", "platform", "sector", "band", "mode"),
    *("start", "end", "size", "md5", "completeness"),
)
# Other braces, as in a script's ${HOME} or a piece of JSON, are passed as they are.
COMMAND_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")


def check_template(template: str) -> str:
    """The template in its plain form. Raises ValueError if it could name a place outside the archive."""
    template = template.strip().replace("\\", "/")
    if len(template) > _MAX_TEMPLATE_LENGTH:
        raise ValueError(f"a folder template has at most {_MAX_TEMPLATE_LENGTH} characters")
    if template.startswith(("/", "~")):
        raise ValueError("a folder template is relative to the archive, so it cannot start with / or ~")
    template = FOLDER_PLACEHOLDER.sub(lambda match: match[0].lower().replace(" ", ""), template)
    known = ", ".join(f"{{{name}}}" for name in FOLDER_NAMES)
    for name in FOLDER_PLACEHOLDER.findall(template):
        if name not in FOLDER_NAMES:
            raise ValueError(f"unknown placeholder {{{name}}}: choose from {known}")
    if re.search(r"[{}%]", FOLDER_PLACEHOLDER.sub("", template)) or not template.isprintable():
        raise ValueError(f"a folder template is plain text and the placeholders {known}")
    folders = PurePosixPath(template).parts
    if any(folder.startswith(".") for folder in folders):
        raise ValueError("a folder's name in the template cannot start with a dot")
    return "/".join(folders)


def check_command(command: tuple[str, ...]) -> tuple[str, ...]:
    if not command or not command[0]:
        raise ValueError('the command needs a program, as in [pqinsert, "{path}"]')
    if COMMAND_PLACEHOLDER.search(command[0]):
        raise ValueError("the program's name cannot hold a placeholder")
    for argument in command:
        if "\0" in argument:
            raise ValueError("an argument cannot hold a NUL character")
        for name in COMMAND_PLACEHOLDER.findall(argument):
            if name not in COMMAND_NAMES:
                known = ", ".join(f"{{{name}}}" for name in COMMAND_NAMES)
                raise ValueError(f"unknown placeholder {{{name}}}: choose from {known}")
    return command
