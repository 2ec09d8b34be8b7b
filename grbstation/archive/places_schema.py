"""Version 3 of the catalogue, which adds each file's place."""

VERSION_3 = """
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
