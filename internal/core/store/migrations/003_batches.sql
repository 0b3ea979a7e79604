CREATE TABLE batches (
    seq             INTEGER PRIMARY KEY AUTOINCREMENT,
    id              TEXT NOT NULL UNIQUE,
    client          TEXT NOT NULL,
    system          TEXT NOT NULL,
    reference       TEXT NOT NULL,
    hold            BOOLEAN NOT NULL,
    lookup          BOOLEAN NOT NULL,
    created_at      INTEGER NOT NULL,

    idempotency_key TEXT,                 -- these three are set once the upload is whole
    fingerprint     BLOB,
    row_count       INTEGER NOT NULL,

    status          TEXT NOT NULL,
    note            TEXT NOT NULL,
    updated_at      INTEGER NOT NULL,
    done_row        INTEGER NOT NULL,     -- how far the work of its status has come
    due_at          INTEGER               -- when that work goes on, or an upload counts as dead
);
CREATE UNIQUE INDEX batches_by_key ON batches (client, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX batches_by_fingerprint ON batches (fingerprint) WHERE fingerprint IS NOT NULL;
CREATE INDEX batches_due ON batches (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX batches_by_status ON batches (status);

-- Rows of a batch that became no letter.
CREATE TABLE skipped_rows (
    batch     INTEGER NOT NULL,
    batch_row INTEGER NOT NULL,
    repeated  BOOLEAN NOT NULL,
    detail    BLOB NOT NULL,
    PRIMARY KEY (batch, batch_row)
);

ALTER TABLE letters ADD COLUMN batch INTEGER;
ALTER TABLE letters ADD COLUMN batch_row INTEGER;
CREATE INDEX letters_by_batch ON letters (batch, batch_row) WHERE batch IS NOT NULL;

ALTER TABLE events ADD COLUMN batch INTEGER;
CREATE INDEX events_by_batch ON events (batch) WHERE batch IS NOT NULL;

-- How many letters there are of each kind, so that counting them reads none.
CREATE TABLE tallies (
    batch      INTEGER NOT NULL,          -- 0 for single letters
    system     TEXT NOT NULL,
    status     TEXT NOT NULL,
    error_code TEXT NOT NULL,
    n          INTEGER NOT NULL,
    PRIMARY KEY (batch, system, status, error_code)
);
INSERT INTO tallies SELECT 0, system, status, error_code, COUNT(*) FROM letters GROUP BY system, status, error_code;
