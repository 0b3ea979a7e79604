-- Received letters.
CREATE TABLE posts (
    seq           INTEGER PRIMARY KEY AUTOINCREMENT,
    id            TEXT NOT NULL UNIQUE,
    uuid          TEXT NOT NULL,          -- messageUUID in lower case; empty if none is known
    system        TEXT NOT NULL,
    sha256        BLOB NOT NULL,
    sender        BLOB NOT NULL,          -- what a search compares
    summary       BLOB NOT NULL,
    body          TEXT,
    size          INTEGER NOT NULL,
    received_at   INTEGER NOT NULL,
    readable      BOOLEAN NOT NULL,
    answers       TEXT,                   -- the id of our letter
    client        TEXT NOT NULL,          -- that sent that letter
    routed_to     TEXT NOT NULL,
    routing       TEXT NOT NULL,

    status        TEXT NOT NULL,
    error_code    TEXT NOT NULL,
    conflict      BOOLEAN NOT NULL,
    updated_at    INTEGER NOT NULL,
    due_at        INTEGER,                -- the next scan or attempt, or the end of a lease
    endpoint      TEXT NOT NULL,
    redirected    BOOLEAN NOT NULL,
    accepted      BOOLEAN NOT NULL,
    attempts      INTEGER NOT NULL,
    first_attempt INTEGER,
    last_attempt  INTEGER
);
CREATE INDEX posts_by_uuid ON posts (uuid);
CREATE INDEX posts_by_sender ON posts (sender);
CREATE INDEX posts_by_status ON posts (status, seq);
CREATE INDEX posts_by_answer ON posts (answers) WHERE answers IS NOT NULL;
CREATE INDEX posts_due ON posts (endpoint, due_at, seq) WHERE due_at IS NOT NULL;
CREATE INDEX posts_failing ON posts (endpoint, first_attempt) WHERE due_at IS NOT NULL;

-- Business receipts that Digital Post is owed, and negative ones that it has had.
CREATE TABLE owed_receipts (
    system      TEXT NOT NULL,
    memo_id     TEXT NOT NULL,            -- Digital Post's name for the letter
    post        INTEGER NOT NULL,
    arrivals    INTEGER NOT NULL,
    failures    INTEGER NOT NULL,
    owed_since  INTEGER NOT NULL,
    due_at      INTEGER,                  -- not set while the letter waits for its scan
    answered_at INTEGER,
    PRIMARY KEY (system, memo_id)
);
CREATE INDEX owed_receipts_due ON owed_receipts (system, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX owed_receipts_by_post ON owed_receipts (post);

-- Notifications of letters that are yet to be fetched.
CREATE TABLE notices (
    system  TEXT NOT NULL,
    memo_id TEXT NOT NULL,
    PRIMARY KEY (system, memo_id)
);

CREATE TABLE endpoints (
    name           TEXT PRIMARY KEY,
    succeeded_at   INTEGER,
    warned_at      INTEGER,
    deactivated_at INTEGER
);

-- How far each client's webhook has read the events.
CREATE TABLE webhooks (
    client TEXT PRIMARY KEY,
    seen   INTEGER NOT NULL
);

CREATE TABLE webhook_calls (
    client        TEXT NOT NULL,
    event         INTEGER NOT NULL,
    id            TEXT NOT NULL,
    first_attempt INTEGER,
    due_at        INTEGER NOT NULL,
    PRIMARY KEY (client, event)
);
CREATE INDEX webhook_calls_due ON webhook_calls (client, due_at, event);

CREATE TABLE webhook_failures (
    client TEXT NOT NULL,
    at     INTEGER NOT NULL
);
CREATE INDEX webhook_failures_by_client ON webhook_failures (client, at);

ALTER TABLE events ADD COLUMN post INTEGER;
CREATE INDEX events_by_post ON events (post) WHERE post IS NOT NULL;
