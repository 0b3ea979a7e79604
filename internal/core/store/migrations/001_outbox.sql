-- Times are milliseconds since 1970.

-- Bodies, in pieces.
CREATE TABLE chunks (
    body TEXT NOT NULL,
    n    INTEGER NOT NULL,
    data BLOB NOT NULL,
    PRIMARY KEY (body, n)
);

-- Bodies that have chunks and, as yet or any longer, no owner.
CREATE TABLE loose_bodies (
    body     TEXT PRIMARY KEY,
    sweep_at INTEGER NOT NULL
);

CREATE TABLE letters (
    seq             INTEGER PRIMARY KEY,
    id              TEXT NOT NULL UNIQUE, -- messageUUID in lower case
    uuid            TEXT NOT NULL,        -- as the MeMo spells it
    callers_uuid    BOOLEAN NOT NULL,
    system          TEXT NOT NULL,
    client          TEXT NOT NULL,
    reference       TEXT,
    idempotency_key TEXT,
    fingerprint     BLOB NOT NULL,
    urgent          BOOLEAN NOT NULL,
    deliver_on      TEXT NOT NULL,
    recipient       BLOB NOT NULL,        -- what a search compares
    summary         BLOB NOT NULL,
    body            TEXT,
    size            INTEGER NOT NULL,
    created_at      INTEGER NOT NULL,

    status          TEXT NOT NULL,
    error_code      TEXT NOT NULL,
    error_message   BLOB,
    updated_at      INTEGER NOT NULL,
    due_at          INTEGER,              -- set only while it waits to be sent
    transmission    INTEGER,              -- set from a claim until a verdict
    bulk_limit      INTEGER NOT NULL,
    failures        INTEGER NOT NULL,
    refusals        INTEGER NOT NULL,
    exposures       INTEGER NOT NULL,
    duplicates      INTEGER NOT NULL
);
CREATE INDEX letters_by_client ON letters (client, seq);
CREATE INDEX letters_by_recipient ON letters (recipient);
CREATE INDEX letters_by_reference ON letters (reference, seq) WHERE reference IS NOT NULL;
CREATE UNIQUE INDEX letters_by_key ON letters (client, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX letters_due ON letters (system, urgent, due_at, seq) WHERE due_at IS NOT NULL;
CREATE INDEX letters_by_transmission ON letters (transmission) WHERE transmission IS NOT NULL;

-- One row for each attempt to send, written before the network is touched.
CREATE TABLE transmissions (
    seq         INTEGER PRIMARY KEY AUTOINCREMENT,
    system      TEXT NOT NULL,
    letters     INTEGER NOT NULL,
    started_at  INTEGER NOT NULL,
    lease_until INTEGER,                  -- set until the outcome is recorded
    id          TEXT,                     -- Digital Post's transmissionId
    traceparent TEXT NOT NULL
);
CREATE INDEX transmissions_open ON transmissions (system, lease_until) WHERE lease_until IS NOT NULL;
CREATE INDEX transmissions_by_id ON transmissions (id) WHERE id IS NOT NULL;

-- Receipts that fail a whole transmission. One may come before the answer that names it.
CREATE TABLE failed_transmissions (
    system        TEXT NOT NULL,
    id            TEXT NOT NULL,
    error_code    TEXT NOT NULL,
    error_message BLOB,
    at            INTEGER NOT NULL,
    PRIMARY KEY (system, id)
);

-- Receipts that are recorded here, and not yet deleted at Digital Post.
CREATE TABLE spent_receipts (
    system TEXT NOT NULL,
    id     TEXT NOT NULL,
    due_at INTEGER NOT NULL,
    PRIMARY KEY (system, id)
);
CREATE INDEX spent_receipts_due ON spent_receipts (system, due_at);

CREATE TABLE pauses (
    system   TEXT PRIMARY KEY,
    reason   TEXT NOT NULL,
    since    INTEGER NOT NULL,
    retry_at INTEGER                      -- not set when an operator paused it
);

CREATE TABLE events (
    seq    INTEGER PRIMARY KEY AUTOINCREMENT,
    at     INTEGER NOT NULL,
    type   TEXT NOT NULL,
    system TEXT NOT NULL,
    client TEXT NOT NULL,
    letter INTEGER,
    detail TEXT NOT NULL
);
CREATE INDEX events_by_letter ON events (letter) WHERE letter IS NOT NULL;
