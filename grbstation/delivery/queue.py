"""One destination's queue, kept in the catalogue so that it outlives the sender.

A file is `waiting`, then `uploaded`, then `sent` once its record and signal file are there too. Its row goes
when it is accepted. A refusal makes it `waiting` again, or `failed` after its last attempt.
"""

import re
import secrets
import sqlite3
from datetime import UTC, datetime
from pathlib import PurePosixPath

from grbstation.archive.database import Database

MAX_RECORD_FILES = 100
MAX_RECORD_BYTES = 500_000_000  # a record waits for all its files, so this bounds the delay of the first
_MAX_STEM_LENGTH = 200


def unsent_files(database: Database, destination: int | None) -> list[sqlite3.Row]:
    """What a sender would send next. With no destination, every product."""
    return database.rows(
        """SELECT name, size, start_ms, end_ms FROM files WHERE series NOT NULL
        AND (id > coalesce((SELECT taken FROM destinations WHERE id = ?1), 0)
        OR id IN (SELECT file FROM queue WHERE destination = ?1 AND state IN ('waiting', 'uploaded'))) ORDER BY id""",
        destination,
    )


class Queue:
    """Its changes need the destination's lock."""

    def __init__(self, database: Database, address: str, standing: bool, require_reply: bool) -> None:
        self._database = database
        self._only = ""  # a condition on the queue's rows, while a request is served
        with database.transaction():
            database.run("INSERT OR IGNORE INTO destinations (address) VALUES (?)", address)
            self.id: int = database.value("SELECT id FROM destinations WHERE address = ?", address)
            if standing:
                database.run("UPDATE destinations SET standing = (id = ?)", self.id)
            database.run("UPDATE destinations SET answers = answers OR ? WHERE id = ?", require_reply, self.id)

    def depths(self) -> dict[str, int]:
        query = f"SELECT state, count(*) FROM queue WHERE destination = ? {self._only} GROUP BY state"
        states = {state: count for state, count in self._database.rows(query, self.id)}  # noqa: C416
        new = self._database.value(
            """SELECT count(*) FROM files NOT INDEXED
            WHERE id > (SELECT taken FROM destinations WHERE id = ?) AND series NOT NULL""",
            self.id,
        )
        return {
            "delivery_waiting": (0 if self._only else new) + states.get("waiting", 0) + states.get("uploaded", 0),
            "delivery_unanswered": states.get("sent", 0),
            "delivery_failed": states.get("failed", 0),
        }

    def troubles(self) -> list[tuple[str, str]]:
        """The name of each file that failed or is to be tried again, and why."""
        query = "SELECT name, reason FROM queue WHERE destination = ? AND state != 'sent' AND reason NOT NULL"
        return [(name, reason) for name, reason in self._database.rows(f"{query} {self._only}", self.id)]

    def keep_to(self, files: list[int]) -> None:
        """Send just these, also if they were sent before. The others keep their turn for another sender."""
        listed = f"({', '.join(map(str, files))})"
        with self._database.transaction():
            while self._new_files(1):
                self._take_new_files()
            for file in self._database.rows(f"SELECT id, name, md5 FROM files WHERE id IN {listed}"):
                self._enqueue(file)
            self._database.run(
                """UPDATE queue SET state = 'waiting', record = NULL
                WHERE record IN (SELECT id FROM records WHERE destination = ? AND sent_s IS NULL)""",
                self.id,
            )
        self._only = f"AND file IN {listed}"

    def note_use(self, now_s: float) -> None:
        """Tell retention that a command serves this destination, provided that it has ever worked."""
        self._database.run(
            """UPDATE destinations SET used_s = ?1 WHERE id = ?2
            AND (used_s NOT NULL OR EXISTS (SELECT 1 FROM records WHERE destination = ?2 AND sent_s NOT NULL))""",
            *(now_s, self.id),
        )

    def retry(self, failed_too: bool) -> None:
        """End the pause of each file that was put off."""
        self._database.run("UPDATE queue SET due_s = 0 WHERE destination = ? AND state = 'waiting'", self.id)
        if failed_too:
            self._database.run(
                """UPDATE queue SET state = 'waiting', attempts = 0, due_s = 0
                WHERE destination = ? AND state = 'failed'""",
                self.id,
            )

    def records(self, sent: bool) -> list[sqlite3.Row]:
        query = "SELECT * FROM records WHERE destination = ? AND (sent_s NOT NULL) = ? ORDER BY id"
        return self._database.rows(query, self.id, sent)

    def files(self, record: int) -> list[sqlite3.Row]:
        return self._database.rows(
            """SELECT file, state, queue.name, file_group, attempts, path, size, md5, product FROM queue
            JOIN files ON files.id = file JOIN series ON series.id = series WHERE record = ? ORDER BY file""",
            record,
        )

    def open_record(self, now_s: float, max_attempts: int) -> bool:
        """Gather waiting files under a new record. False if there are none."""
        with self._database.transaction():
            self._take_new_files()
            files = self._choose(now_s, max_attempts)
            if files:
                # The random part keeps names apart between stations, and after a catalogue is rebuilt.
                name = f"GRBSTATION.{datetime.fromtimestamp(now_s, UTC):%Y%m%dT%H%M%SZ}.{secrets.token_hex(4)}"
                insert = "INSERT INTO records (destination, name) VALUES (?, ?)"
                record = self._database.run(insert, self.id, name).lastrowid
                for file in files:
                    self._set(file, record=record)
        return bool(files)

    def has_due_files(self, now_s: float) -> bool:
        return bool(self._new_files(1) or self._due_files(now_s, 1))

    def _new_files(self, limit: int) -> list[sqlite3.Row]:
        if self._only:
            return []
        return self._database.rows(
            """SELECT id, name, md5 FROM files NOT INDEXED
            WHERE id > (SELECT taken FROM destinations WHERE id = ?) AND series NOT NULL ORDER BY id LIMIT ?""",
            *(self.id, limit),
        )

    def _due_files(self, now_s: float, limit: int) -> list[sqlite3.Row]:
        return self._database.rows(
            f"""SELECT file, attempts, queue.name, size FROM queue INDEXED BY queue_by_state
            JOIN files ON files.id = file WHERE destination = ? AND state = 'waiting' AND record IS NULL
            AND due_s <= ? {self._only} ORDER BY file LIMIT ?""",
            *(self.id, now_s, limit),
        )

    def _take_new_files(self) -> None:
        files = self._new_files(MAX_RECORD_FILES)
        for file in files:
            self._enqueue(file)
        if files:
            self._database.run("UPDATE destinations SET taken = ? WHERE id = ?", files[-1]["id"], self.id)

    def _enqueue(self, file: sqlite3.Row) -> None:
        insert = "INSERT OR REPLACE INTO queue (file, destination, state, name) VALUES (?, ?, 'waiting', ?)"
        self._database.run(insert, file["id"], self.id, self._name_at_destination(file))

    def _name_at_destination(self, file: sqlite3.Row) -> str:
        """The destination is one flat folder, where a namesake from another folder must not replace a file."""
        name = PurePosixPath(re.sub(r"[^A-Za-z0-9._+-]", "_", file["name"]).lstrip(".-") or "_")
        namesake = self._database.value(
            "SELECT 1 FROM files WHERE name = ? AND id < ? AND md5 != ? LIMIT 1", file["name"], file["id"], file["md5"]
        )
        # Nor may a name from the air pass for a record, a signal file or a reply.
        suffix = name.suffix[:16] + ".dat" * (name.suffix.upper() in (".PDR", ".XFR", ".PAN", ".PDRD"))
        plain = name.stem[:_MAX_STEM_LENGTH] + suffix
        return (
            f"{name.stem[:_MAX_STEM_LENGTH]}_{file['md5'][:8]}{suffix}" if namesake or plain != file["name"] else plain
        )

    def _choose(self, now_s: float, max_attempts: int) -> list[int]:
        chosen: dict[str, int] = {}
        size = 0
        for file in self._due_files(now_s, MAX_RECORD_FILES):
            # A short reply refuses a whole record for one bad file, so a last attempt travels alone.
            if file["attempts"] >= max(1, max_attempts - 1):
                return [file["file"]]
            if chosen and size + file["size"] > MAX_RECORD_BYTES:
                break
            chosen.setdefault(file["name"], file["file"])
            size += file["size"]
        return list(chosen.values())

    def _set(self, file: int, **columns: object) -> None:
        assignments = ", ".join(f"{name} = ?" for name in columns)
        self._database.run(
            f"UPDATE queue SET {assignments} WHERE file = ? AND destination = ?", *columns.values(), file, self.id
        )

    def mark_uploaded(self, file: int) -> None:
        self._set(file, state="uploaded", reason=None)

    def put_off(self, file: int, until_s: float, reason: str) -> None:
        self._set(file, state="waiting", record=None, due_s=until_s, reason=reason)

    def forget(self, file: int) -> bool:
        """Drop a file that has left the archive. False if retention or the writer already had."""
        return self._database.run("DELETE FROM files WHERE id = ?", file).rowcount > 0

    def mark_sent(self, record: int, groups: list[list[sqlite3.Row]], now_s: float) -> None:
        with self._database.transaction():
            for number, group in enumerate(groups):
                for file in group:
                    self._set(file["file"], state="sent", file_group=number)
            self._database.run("UPDATE records SET sent_s = ? WHERE id = ?", now_s, record)

    def close_record(
        self, record: int, refusals: dict[str, str | None], max_attempts: int, answered: bool
    ) -> list[str]:
        """Queue the refused files again and let go of the rest. Returns the names of those that failed for good."""
        failed = []
        with self._database.transaction():
            for file in self.files(record):
                if file["name"] in refusals:
                    reason = refusals[file["name"]]
                    attempts = file["attempts"] + (reason is not None)
                    state = "failed" if reason is not None and attempts >= max_attempts else "waiting"
                    self._set(file["file"], state=state, record=None, attempts=attempts, reason=reason)
                    failed += [file["name"]] * (state == "failed")
            self._database.run("DELETE FROM queue WHERE record = ?", record)
            self._database.run("DELETE FROM records WHERE id = ?", record)
            self._database.run("UPDATE destinations SET answers = answers OR ? WHERE id = ?", answered, self.id)
        return failed
