ALTER TABLE letters ADD CONSTRAINT letter_status CHECK (status IN ('queued', 'sent', 'completed', 'rejected', 'cancelled', 'recalled'));
ALTER TABLE batches ADD CONSTRAINT batch_status CHECK (status IN ('uploading', 'abandoned', 'checking', 'held', 'sending', 'finished', 'cancelled'));
ALTER TABLE posts ADD CONSTRAINT post_status CHECK (status IN ('scanning', 'delivering', 'mailbox', 'taken', 'quarantined'));

-- These hold a lifecycle.Letter, with history as its History.
ALTER TABLE letters ADD COLUMN history TEXT NOT NULL DEFAULT '{}';
ALTER TABLE letters ADD COLUMN waiting_since INTEGER;
ALTER TABLE letters ADD COLUMN overdue BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE letters ADD COLUMN wakeable BOOLEAN NOT NULL DEFAULT FALSE;

UPDATE letters SET waiting_since = updated_at, overdue = (check_at IS NOT NULL) WHERE status = 'sent';

-- Schema 7 counted the attempts that may have arrived (exposures), and those of them that were duplicates.
-- One of the rest is the transmission that the letter names, or the refusal that it has. The others are unanswered.
UPDATE letters SET transmission = NULL
    WHERE duplicates > 0 AND transmission IN (SELECT seq FROM transmissions WHERE lease_until IS NULL);
UPDATE letters SET exposures = exposures - duplicates - CASE WHEN transmission IS NOT NULL OR status = 'rejected' THEN 1 ELSE 0 END
    WHERE status IN ('queued', 'sent', 'rejected');
UPDATE letters SET history = '{"attempts":[' || rtrim(
        CASE WHEN exposures > 0 THEN '{"state":"unanswered","more":' || (exposures - 1) || '},' ELSE '' END ||
        CASE WHEN duplicates > 0 THEN '{"state":"judged","code":"message.uuid.not.unique"},' ELSE '' END ||
        CASE WHEN status = 'rejected' AND exposures >= 0 THEN '{"state":"judged","code":"' || error_code || '"}' ELSE '' END ||
        COALESCE((SELECT '{"state":"' || CASE WHEN lease_until IS NULL THEN 'acknowledged' ELSE 'underway' END || '","transmission":' || seq ||
            ',"id":"' || replace(replace(COALESCE(transmissions.id, ''), '\', ''), '"', '') || '"}'
            FROM transmissions WHERE seq = letters.transmission), ''), ',') || ']' ||
    CASE WHEN duplicates > 0 THEN ',"duplicate":true' ELSE '' END ||
    CASE WHEN status = 'queued' AND due_at IS NULL AND transmission IS NULL
        OR batch IN (SELECT seq FROM batches WHERE batches.status IN ('checking', 'held')) THEN ',"held":true' ELSE '' END || '}'
    WHERE status IN ('queued', 'sent', 'rejected');
ALTER TABLE letters DROP COLUMN exposures;
ALTER TABLE letters DROP COLUMN duplicates;
ALTER TABLE letters DROP COLUMN refusals;

DROP INDEX letters_awaiting;
DROP INDEX letters_overdue;
DROP INDEX letters_queued;
CREATE INDEX letters_waiting ON letters (system, overdue, waiting_since) WHERE waiting_since IS NOT NULL;
CREATE INDEX letters_to_check ON letters (system, check_at) WHERE check_at IS NOT NULL;
CREATE INDEX letters_queued ON letters (system, queued_at) WHERE queued_at IS NOT NULL AND waiting_since IS NULL;
CREATE INDEX letters_wakeable ON letters (system) WHERE wakeable;
CREATE INDEX letters_rejected ON letters (error_code, seq) WHERE status = 'rejected';

-- A pause stops one kind of call, or with an empty kind all. Those that Digital Post
-- caused are not carried over: every start tries the call again, and pauses it anew.
CREATE TABLE paused_calls (
    system   TEXT NOT NULL,
    kind     TEXT NOT NULL,
    reason   TEXT NOT NULL,
    since    INTEGER NOT NULL,
    retry_at INTEGER,                     -- not set when an operator paused it
    PRIMARY KEY (system, kind)
);
INSERT INTO paused_calls SELECT system, '', reason, since, NULL FROM pauses WHERE retry_at IS NULL;
DROP TABLE pauses;

-- Each row is a lifecycle.Streak.
CREATE TABLE streaks (
    system  TEXT NOT NULL,
    stage   INTEGER NOT NULL,
    passed  INTEGER NOT NULL,
    mended  INTEGER NOT NULL,
    letters INTEGER NOT NULL,
    PRIMARY KEY (system, stage)
);

-- Whether any of a batch's letters is mandatory post, or a legal notification. Not set until that is known.
ALTER TABLE batches ADD COLUMN mandatory BOOLEAN;
ALTER TABLE batches ADD COLUMN legal_notification BOOLEAN;

-- Letters that are yet to leave, and have a doNotDeliverUntilDate.
CREATE INDEX letters_dated ON letters (system, deliver_on, batch, failures, queued_at)
    WHERE status = 'queued' AND deliver_on <> '' AND waiting_since IS NULL;

-- How each kind of outside call fares. Each row is a store.CallRecord.
CREATE TABLE outside_calls (
    kind          TEXT NOT NULL,
    name          TEXT NOT NULL,          -- of the system, endpoint or client; empty if there is only one party
    succeeded_at  INTEGER,
    failed_at     INTEGER,
    last_error    TEXT NOT NULL,
    failing_since INTEGER,
    failures      INTEGER NOT NULL,
    PRIMARY KEY (kind, name)
);
INSERT INTO outside_calls SELECT what, system, at, NULL, '', NULL, 0 FROM polls;
DROP TABLE polls;

-- Values that would confirm a guess at personal data become sealed values. Here they get the byte 0, which
-- stands for no encryption, and a store that has a key then encrypts them in the background.
CREATE TABLE secrets (
    name TEXT PRIMARY KEY,
    data BLOB NOT NULL
);
INSERT INTO secrets SELECT name, CAST(x'00' || CAST(value AS BLOB) AS BLOB) FROM settings WHERE name = 'salt';
DELETE FROM settings WHERE name = 'salt';

DROP INDEX letters_by_key;
ALTER TABLE letters ADD COLUMN sealed_key BLOB;
ALTER TABLE letters ADD COLUMN key_search BLOB;
UPDATE letters SET fingerprint = CAST(x'00' || fingerprint AS BLOB),
    sealed_key = CAST(x'00' || CAST(idempotency_key AS BLOB) AS BLOB), key_search = CAST(x'00' || CAST(idempotency_key AS BLOB) AS BLOB);
ALTER TABLE letters DROP COLUMN idempotency_key;
ALTER TABLE letters RENAME COLUMN sealed_key TO idempotency_key;
CREATE UNIQUE INDEX letters_by_key ON letters (client, key_search) WHERE key_search IS NOT NULL;

DROP INDEX batches_by_key;
DROP INDEX batches_by_fingerprint;
ALTER TABLE batches ADD COLUMN sealed_key BLOB;
ALTER TABLE batches ADD COLUMN key_search BLOB;
ALTER TABLE batches ADD COLUMN fingerprint_search BLOB;
UPDATE batches SET fingerprint = CAST(x'00' || fingerprint AS BLOB), fingerprint_search = CAST(x'00' || fingerprint AS BLOB),
    sealed_key = CAST(x'00' || CAST(idempotency_key AS BLOB) AS BLOB), key_search = CAST(x'00' || CAST(idempotency_key AS BLOB) AS BLOB);
ALTER TABLE batches DROP COLUMN idempotency_key;
ALTER TABLE batches RENAME COLUMN sealed_key TO idempotency_key;
CREATE UNIQUE INDEX batches_by_key ON batches (client, key_search) WHERE key_search IS NOT NULL;
CREATE INDEX batches_by_fingerprint ON batches (fingerprint_search) WHERE fingerprint_search IS NOT NULL;

ALTER TABLE posts ADD COLUMN sha256_search BLOB;
UPDATE posts SET sha256 = CAST(x'00' || sha256 AS BLOB), sha256_search = CAST(x'00' || sha256 AS BLOB);

UPDATE sealing_keys SET in_use = TRUE WHERE id = '';

-- These hold a lifecycle.Paper, with the rest of it in history.
ALTER TABLE letters ADD COLUMN paper TEXT CHECK (paper IN ('needed', 'queued', 'sent', 'printed', 'posted', 'failed', 'unknown', 'handled'));
ALTER TABLE letters ADD COLUMN paper_due_at INTEGER;
ALTER TABLE letters ADD COLUMN paper_left_at INTEGER;
ALTER TABLE letters ADD COLUMN paper_file INTEGER;
CREATE INDEX letters_paper ON letters (paper, system, paper_due_at, paper_file) WHERE paper IS NOT NULL;
CREATE INDEX letters_paper_of_batch ON letters (batch, paper) WHERE paper IS NOT NULL;
CREATE INDEX letters_paper_left ON letters (paper_left_at) WHERE paper_left_at IS NOT NULL;
CREATE INDEX letters_paper_file ON letters (paper_file) WHERE paper_file IS NOT NULL;

-- Sign-ins to the console. The id is the hash of the session's token, and data is sealed.
CREATE TABLE sessions (
    id         TEXT PRIMARY KEY,
    expires_at INTEGER NOT NULL,
    data       BLOB NOT NULL
);

-- The name of the person who did what the event records, sealed.
ALTER TABLE events ADD COLUMN user_name BLOB;

-- Letters with the same mark are the same letter to the same recipient.
ALTER TABLE letters ADD COLUMN mark BLOB;
CREATE INDEX letters_by_mark ON letters (mark, seq) WHERE mark IS NOT NULL AND status <> 'cancelled';
-- The seq of the letter for whose sake the row was left out.
ALTER TABLE skipped_rows ADD COLUMN twin INTEGER;

-- Whether a batch needs a second person, and the user who handed it in, sealed.
ALTER TABLE batches ADD COLUMN approval BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE batches ADD COLUMN sender BLOB;

-- The messageUUID of the letter that a sent one answers.
ALTER TABLE letters ADD COLUMN answers TEXT;
CREATE INDEX letters_by_answer ON letters (answers) WHERE answers IS NOT NULL;

CREATE INDEX events_of_audit ON events (seq) WHERE type LIKE 'audit.%';
