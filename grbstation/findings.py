"""What `inspect` says of a file that is not a recording."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Findings:
    lines: list[str]  # for people
    values: dict[str, Any]  # the same in plain JSON values, for --json
    has_errors: bool = False  # which gives status 1


def row(label: str, text: str) -> str:
    return f"  {label:<15}{text}"
