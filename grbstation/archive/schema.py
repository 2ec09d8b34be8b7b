"""The catalogue's tables: each version as the statements that lead to it from the one before.

A released step never changes. None rewrites the table of files, so a migration takes no time whatever its size.
A reader does not migrate, so it must do without what its catalogue's version lacks.
"""

_VERSION_1 = """
CREATE TABLE series (
    id INTEGER PRIMARY KEY,
    instrument TEXT NOT NULL,
    product TEXT NOT NULL,
    platform TEXT,
    sector TEXT,
    band INTEGER,
    mode INTEGER
);
CREATE TABLE files (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never reused, and new content gets a new one
    path TEXT NOT NULL UNIQUE,  -- relative to the archive
    name TEXT NOT NULL,
    size INTEGER NOT NULL,
    modified_ns INTEGER NOT NULL,
    own INTEGER NOT NULL,  -- the station wrote it, so retention may remove it
    series INTEGER REFERENCES series,  -- this and the rest are NULL for an auxiliary file
    start_ms INTEGER,
    end_ms INTEGER,
    md5 TEXT,
    completeness REAL,
    has_metadata INTEGER
);
CREATE INDEX files_by_time ON files (series, start_ms);
CREATE INDEX files_by_name ON files (name);
CREATE INDEX files_by_age ON files (modified_ns, series) WHERE own;

-- A product has reached a destination when its id is at most `taken` and it has no row in `queue`.
CREATE TABLE destinations (
    id INTEGER PRIMARY KEY,
    address TEXT NOT NULL UNIQUE,
    taken INTEGER NOT NULL DEFAULT 0,
    standing INTEGER NOT NULL DEFAULT 0,  -- the daemon delivers here
    answers INTEGER NOT NULL DEFAULT 0,  -- replies are required, or have been seen
    used_s REAL  -- when the deliver command last ran, once it has worked
);
CREATE TABLE records (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    destination INTEGER NOT NULL REFERENCES destinations,
    name TEXT NOT NULL,
    sent_s REAL
);
CREATE TABLE queue (
    file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    destination INTEGER NOT NULL REFERENCES destinations,
    state TEXT NOT NULL,  -- waiting, uploaded, sent or failed
    name TEXT NOT NULL,  -- at the destination
    record INTEGER REFERENCES records,
    file_group INTEGER,
    attempts INTEGER NOT NULL DEFAULT 0,
    due_s REAL NOT NULL DEFAULT 0,
    reason TEXT,
    PRIMARY KEY (file, destination)
) WITHOUT ROWID;
CREATE INDEX queue_by_record ON queue (record);
CREATE INDEX queue_by_state ON queue (destination, state)
"""

_VERSION_2 = """
ALTER TABLE files ADD COLUMN origin TEXT;  -- the address that it was fetched from, or NULL if it was received

-- What must still follow a file's publication. A row is written with the file's own, and goes when it is done.
CREATE TABLE follow_ups (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    file INTEGER NOT NULL,  -- no reference, so that one whose file has gone can be counted
    task TEXT NOT NULL,  -- announcement, command or quicklook
    owner TEXT NOT NULL,  -- the spool of the writer that must see to it, or empty for any live station's
    published_s REAL NOT NULL
);

-- What retention has removed, so that it is not fetched again. Old rows are folded into `removed_until_ms`.
CREATE TABLE removed (
    series INTEGER NOT NULL REFERENCES series,
    start_ms INTEGER NOT NULL,
    PRIMARY KEY (series, start_ms)
) WITHOUT ROWID;
ALTER TABLE series ADD COLUMN removed_until_ms INTEGER
"""

_VERSION_3 = """
CREATE TABLE places (
    id INTEGER PRIMARY KEY,
    west REAL NOT NULL,
    south REAL NOT NULL,
    east REAL NOT NULL,  -- past 180 across the date line
    north REAL NOT NULL,
    outline TEXT NOT NULL  -- a JSON array of longitudes and latitudes
);
CREATE INDEX places_by_box ON places (west, south, east, north);
CREATE TABLE placed (
    file INTEGER PRIMARY KEY REFERENCES files ON DELETE CASCADE,
    place INTEGER NOT NULL REFERENCES places,
    file_series INTEGER NOT NULL,  -- copies, so that a search by place needs only the index
    file_start_ms INTEGER NOT NULL
);
CREATE INDEX placed_by_time ON placed (file_series, file_start_ms, place);

-- One row: the files up to this id have yet to be read for their places.
CREATE TABLE unplaced (last INTEGER NOT NULL);
INSERT INTO unplaced SELECT coalesce(max(id), 0) FROM files
"""

MIGRATIONS = (_VERSION_1, _VERSION_2, _VERSION_3)
VERSION = len(MIGRATIONS)
