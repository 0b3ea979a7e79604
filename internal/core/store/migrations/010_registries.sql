-- What follows a delivery, watched contacts, and subscriptions at Digital Post.

-- These are set only while a completed legal notification or NemSMS is followed in the event log.
ALTER TABLE letters ADD COLUMN follow TEXT;
ALTER TABLE letters ADD COLUMN follow_since INTEGER;
ALTER TABLE letters ADD COLUMN follow_until INTEGER;
CREATE INDEX letters_followed ON letters (system, follow, follow_since, follow_until) WHERE follow IS NOT NULL;
INSERT INTO settings (name, value) SELECT 'follow_ups_unsorted_below', CAST(seq + 1 AS TEXT) FROM letters ORDER BY seq DESC LIMIT 1;

-- The contacts that clients watch.
CREATE TABLE watches (
    seq            INTEGER PRIMARY KEY AUTOINCREMENT,
    id             TEXT NOT NULL UNIQUE,
    system         TEXT NOT NULL,
    client         TEXT NOT NULL,
    created_at     INTEGER NOT NULL,
    watched        BLOB NOT NULL,              -- sealed: the number, the reference and the registration
    party          BLOB NOT NULL,              -- finds it by the number
    contact        BLOB,                       -- sealed: Digital Post's id of the contact
    contact_search BLOB,
    revision       INTEGER NOT NULL DEFAULT 0,
    compare_at     INTEGER,                    -- when it is next compared with a search
    read_at        INTEGER,                    -- set while its contact may have changed
    failed_reads   INTEGER NOT NULL DEFAULT 0, -- since its contact was last read
    damaged        BOOLEAN NOT NULL DEFAULT FALSE,
    dormant_since  INTEGER                     -- set while its client may not watch through its system
);
CREATE INDEX watches_by_client ON watches (client, seq);
CREATE INDEX watches_by_system ON watches (system, seq);
CREATE INDEX watches_by_party ON watches (party);
CREATE INDEX watches_by_contact ON watches (contact_search);
CREATE INDEX watches_to_compare ON watches (system, compare_at) WHERE compare_at IS NOT NULL;
CREATE INDEX watches_to_read ON watches (system, read_at) WHERE read_at IS NOT NULL;
CREATE INDEX watches_damaged ON watches (system, client) WHERE damaged;
CREATE INDEX watches_dormant ON watches (system, client) WHERE dormant_since IS NOT NULL;

-- Each system's subscriptions at Digital Post.
CREATE TABLE subscriptions (
    seq          INTEGER PRIMARY KEY AUTOINCREMENT,
    system       TEXT NOT NULL,
    kind         TEXT NOT NULL,
    revision     INTEGER NOT NULL DEFAULT 0,
    claimed      BOOLEAN NOT NULL DEFAULT FALSE,
    intruded_id  TEXT NOT NULL DEFAULT '',
    is_foreign   BOOLEAN NOT NULL DEFAULT FALSE,
    foreign_host TEXT NOT NULL DEFAULT '',
    added        INTEGER NOT NULL DEFAULT 0,
    take_over    TEXT NOT NULL DEFAULT '',
    claim        BLOB,                         -- sealed: the addresses and members that the gateway has written
    UNIQUE (system, kind)
);

-- Sign-ups for NemSMS that are newer than the nightly list may be.
CREATE TABLE sign_ups (
    seq  INTEGER PRIMARY KEY AUTOINCREMENT,
    id   TEXT NOT NULL UNIQUE,
    at   INTEGER NOT NULL,
    data BLOB NOT NULL                         -- sealed
);

-- Sealed: what an event says of a contact.
ALTER TABLE events ADD COLUMN contact BLOB;

-- How many of a batch's letters break a limit of their contact point's, and the row of the first.
ALTER TABLE batches ADD COLUMN over_limit INTEGER NOT NULL DEFAULT 0;
ALTER TABLE batches ADD COLUMN over_limit_row INTEGER NOT NULL DEFAULT 0;
