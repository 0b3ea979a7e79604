-- Whether any of a batch's letters is mandatory post, or a legal notification. Not set until that is known.
ALTER TABLE batches ADD COLUMN mandatory BOOLEAN;
ALTER TABLE batches ADD COLUMN legal_notification BOOLEAN;

-- Letters that are yet to leave, and have a doNotDeliverUntilDate.
CREATE INDEX letters_dated ON letters (system, deliver_on, batch, failures, queued_at)
    WHERE status = 'queued' AND deliver_on <> '' AND waiting_since IS NULL;
