-- Set only while a sent letter is overdue: when to look for it in Digital Post's event log.
ALTER TABLE letters ADD COLUMN check_at INTEGER;
CREATE INDEX letters_awaiting ON letters (system, updated_at) WHERE status = 'sent' AND check_at IS NULL;
CREATE INDEX letters_overdue ON letters (system, check_at) WHERE check_at IS NOT NULL;

CREATE INDEX tallies_queued ON tallies (system) WHERE status = 'queued' AND n > 0;
