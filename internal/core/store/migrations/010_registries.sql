-- What follows a delivery, watched contacts, and subscriptions at Digital Post.

-- These are set only while a completed legal notification or NemSMS is followed in the event log.
ALTER TABLE letters ADD COLUMN follow TEXT;
ALTER TABLE letters ADD COLUMN follow_since BIGINT;
ALTER TABLE letters ADD COLUMN follow_until BIGINT;
CREATE INDEX letters_followed ON letters (system, follow, follow_since, follow_until) WHERE follow IS NOT NULL;
INSERT INTO settings (name, value) SELECT 'follow_ups_unsorted_below', CAST(seq + 1 AS TEXT) FROM letters ORDER BY seq DESC LIMIT 1;

-- How many of a batch's letters break a limit of their contact point's, and the row of the first.
ALTER TABLE batches ADD COLUMN over_limit BIGINT NOT NULL DEFAULT 0;
ALTER TABLE batches ADD COLUMN over_limit_row BIGINT NOT NULL DEFAULT 0;
