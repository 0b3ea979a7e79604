-- What keeps the store fast and small as it grows.

-- The indexes that lists are read from; see list.go.
DROP INDEX letters_by_client;
DROP INDEX letters_rejected;
CREATE INDEX letters_listed ON letters (status, error_code, system, client, seq, batch);
CREATE INDEX letters_listed_overdue ON letters (status, error_code, system, client, seq) WHERE overdue;
CREATE INDEX letters_listed_on_paper ON letters (paper, status, error_code, system, client, seq) WHERE paper IS NOT NULL;
DROP INDEX posts_by_status;
CREATE INDEX posts_listed ON posts (status, system, client, routed_to, endpoint, seq);
DROP INDEX batches_by_status;
CREATE INDEX batches_listed ON batches (status, hold, system, client, seq);
CREATE INDEX batches_by_reference ON batches (reference, seq);
DROP INDEX events_of_audit;
CREATE INDEX events_listed_of_letters ON events (system, client, seq) WHERE letter IS NOT NULL;
CREATE INDEX events_listed_of_posts ON events (system, seq, post) WHERE post IS NOT NULL;
CREATE INDEX events_listed_others ON events (type, system, client, seq) WHERE letter IS NULL AND post IS NULL;
CREATE INDEX events_by_subject ON events ((substr(replace(detail, '{"batchId"', '{"messageId"'), 15, 36))) WHERE letter IS NULL AND post IS NULL;

-- These let a count be read from an index alone.
DROP INDEX letters_paper_file;
CREATE INDEX letters_paper_file ON letters (paper_file, paper, system, client, batch) WHERE paper_file IS NOT NULL;
DROP INDEX letters_paper;
CREATE INDEX letters_paper ON letters (paper, system, paper_due_at, paper_file, paper_left_at) WHERE paper IS NOT NULL;
CREATE INDEX letters_held_with_address ON letters (batch) WHERE status = 'queued' AND queued_at IS NULL AND history LIKE '%"addresses":%';
DROP INDEX posts_untaken;
CREATE INDEX posts_untaken ON posts (system, status, error_code, received_at) WHERE status <> 'taken' AND NOT dismissed;
CREATE INDEX skipped_rows_counted ON skipped_rows (batch, repeated);

-- By how many milliseconds a row can be older than one that was stored before it; see period.go.
INSERT INTO settings (name, value) SELECT 'clock_disorder', CAST(COALESCE(MAX(behind), 0) AS TEXT) FROM (
    SELECT MAX(created_at) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - created_at AS behind FROM letters
    UNION ALL SELECT MAX(created_at) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - created_at FROM batches
    UNION ALL SELECT MAX(received_at) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - received_at FROM posts
    UNION ALL SELECT MAX(at) OVER (ORDER BY seq ROWS UNBOUNDED PRECEDING) - at FROM events) AS stored;

-- The same checks with no IN, for which SQLite builds a table each time that it runs a statement.
ALTER TABLE letters DROP CONSTRAINT letter_status;
ALTER TABLE letters ADD CONSTRAINT letter_status CHECK (status = 'queued' OR status = 'sent' OR status = 'completed'
    OR status = 'rejected' OR status = 'cancelled' OR status = 'recalled');
ALTER TABLE posts DROP CONSTRAINT post_status;
ALTER TABLE posts ADD CONSTRAINT post_status CHECK (status = 'scanning' OR status = 'delivering' OR status = 'mailbox'
    OR status = 'taken' OR status = 'quarantined');

-- Its condition keeps a look-up by id from using it, as PostgreSQL otherwise plans while the table is small.
DROP INDEX spent_receipts_due;
CREATE INDEX spent_receipts_due ON spent_receipts (system, due_at) WHERE due_at > 0;
