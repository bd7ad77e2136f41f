-- A study, format version 1, which is the file's `user_version`.

-- `about` is JSON: the question, the design with its seed, and what was sampled.
CREATE TABLE study (about TEXT NOT NULL);

-- Visible content's strata count from 0, the lowest scores. Removed content is stratum -1.
CREATE TABLE strata (
    stratum INTEGER PRIMARY KEY,
    size INTEGER NOT NULL,
    low REAL NOT NULL,
    high REAL NOT NULL,
    risk REAL NOT NULL
);

-- Each stratum's reserve, drawn at the start. `position` is its random order, so any number of
-- the first is a simple random sample. `code` is random too, and orders the sheets.
CREATE TABLE items (
    code TEXT PRIMARY KEY,
    stratum INTEGER NOT NULL,
    position INTEGER NOT NULL,
    id TEXT NOT NULL,
    text TEXT NOT NULL,
    parent TEXT NOT NULL,
    row INTEGER NOT NULL,
    batch INTEGER,
    label TEXT CHECK (label IN ('yes', 'no', '?')),
    note TEXT
);
CREATE INDEX drawn ON items (batch);
