-- Set while a letter is queued and not held in a batch: since when.
ALTER TABLE letters ADD COLUMN queued_at INTEGER;
UPDATE letters SET queued_at = updated_at WHERE status = 'queued' AND (due_at IS NOT NULL OR transmission IS NOT NULL);
CREATE INDEX letters_queued ON letters (system, queued_at) WHERE queued_at IS NOT NULL;

-- Set when an operator has dealt with a letter in quarantine.
ALTER TABLE posts ADD COLUMN dismissed BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX posts_untaken ON posts (system, status, received_at) WHERE status <> 'taken' AND NOT dismissed;

-- How many events of some types there were in each minute of the last day.
CREATE TABLE traffic (
    minute INTEGER NOT NULL,
    system TEXT NOT NULL,
    type   TEXT NOT NULL,
    n      INTEGER NOT NULL,
    PRIMARY KEY (minute, system, type)
);

-- When Digital Post last answered a poll for receipts or for post.
CREATE TABLE polls (
    system TEXT NOT NULL,
    what   TEXT NOT NULL,
    at     INTEGER NOT NULL,
    PRIMARY KEY (system, what)
);
