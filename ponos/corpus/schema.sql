-- Format version 1. There are no key indexes: DuckDB holds those in memory, over a gigabyte at
-- the paper's scale. `ingest` keeps ids unique instead.

CREATE TABLE meta (key TEXT NOT NULL, value TEXT NOT NULL);

CREATE TABLE posts (
    id TEXT NOT NULL,
    community TEXT NOT NULL,
    title TEXT NOT NULL,
    text TEXT NOT NULL,
    author UBIGINT,
    created DOUBLE
);

CREATE TABLE images (thread TEXT NOT NULL, url TEXT NOT NULL, alt TEXT NOT NULL, description TEXT);

CREATE TABLE comments (
    id TEXT NOT NULL,
    thread TEXT NOT NULL,
    text TEXT NOT NULL,
    parent TEXT,
    community TEXT NOT NULL,
    author UBIGINT,
    created DOUBLE,
    score INTEGER,
    karma INTEGER,
    retrieved DOUBLE,
    by_submitter BOOLEAN NOT NULL,
    by_bot BOOLEAN NOT NULL,
    opens_thread BOOLEAN NOT NULL
);

CREATE TABLE labellers (name TEXT NOT NULL, saw_siblings BOOLEAN NOT NULL, last_run TIMESTAMP);

-- `reaction` indexes ponos.records.REACTIONS, and `probabilities` follows that order.
CREATE TABLE labels (
    reply TEXT NOT NULL,
    labeller TEXT NOT NULL,
    reaction UTINYINT NOT NULL,
    probabilities FLOAT[5] NOT NULL
);

-- What must never come back. `forget` adds a comment, a post, a thread or an author's pseudonym.
-- An import adds a 'withdrawn comment', with its thread, or a 'withdrawn post'.
-- A forgotten comment is withdrawn as well.
CREATE TABLE erased (kind TEXT NOT NULL, id TEXT NOT NULL, thread TEXT);

CREATE TABLE trained (model TEXT NOT NULL, thread TEXT NOT NULL);

CREATE TABLE checkpoints (key TEXT NOT NULL, value BIGINT NOT NULL);
