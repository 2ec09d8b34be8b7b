"""What must still follow each file's publication. It is kept in the catalogue, so that no kill can lose it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from grbstation.archive.database import Database

Task = Literal["announcement", "command", "quicklook"]
TASKS: tuple[Task, ...] = get_args(Task)
ANY_STATION = ""


@dataclass(frozen=True)
class FollowUp:
    id: int
    file: int
    task: Task
    published_s: float  # since 1970


def add(database: Database, file: int, tasks: Iterable[Task], owner: str, published_s: float) -> None:
    """Call it in the transaction that enters the file."""
    for task in tasks:
        insert = "INSERT INTO follow_ups (file, task, owner, published_s) VALUES (?, ?, ?, ?)"
        database.run(insert, file, task, owner, published_s)


def after(database: Database, last_id: int, owner: str, limit: int) -> list[FollowUp]:
    query = "SELECT id, file, task, published_s FROM follow_ups WHERE id > ? AND owner IN (?, ?) ORDER BY id LIMIT ?"
    return [FollowUp(*row) for row in database.rows(query, last_id, owner, ANY_STATION, limit)]


def remove(database: Database, ids: Iterable[int]) -> None:
    with database.transaction():
        for each in ids:
            database.run("DELETE FROM follow_ups WHERE id = ?", each)
