{{if .Postgres}}
{{.Functions}}
SET synchronous_commit = off;
{{else}}
PRAGMA journal_mode = off;
PRAGMA synchronous = off;
PRAGMA cache_size = -500000;
{{end}}

-- Letters come in blocks of 500, which are a batch and single letters by turns.
INSERT INTO letters (seq, id, uuid, callers_uuid, system, client, reference, fingerprint, urgent, deliver_on, recipient, summary, body, size,
    created_at, updated_at, status, error_code, bulk_limit, failures, batch, batch_row, history, paper, paper_file)
WITH RECURSIVE numbers (i) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT i + 1 FROM numbers WHERE i < {{.Letters}}),
placed AS (SELECT i, (i - 1) / 500 AS block, i > {{.Letters}} - {{.Large}} AS held,
    i > {{.Letters}} / 2 AND i <= {{.Letters}} / 2 + {{.Large}} AS large, i % 17 = 0 AND i <= {{.Letters}} - {{.Large}} AS rejected FROM numbers)
SELECT i, {{uuid "i" "1"}}, {{uuid "i" "1"}}, FALSE,
    CASE WHEN i <= 20 THEN 'small' WHEN block % 5 = 3 AND NOT large AND NOT held THEN 'skat' ELSE 'borgerservice' END,
    CASE WHEN i <= 20 THEN 'rare' WHEN block % 3 = 2 AND NOT large AND NOT held THEN 'fagsystem' || block % 4 ELSE 'office' END,
    'sag-' || i, {{sealed "" 32}}, FALSE, '', {{search "i % 200000"}},
    {{sealed `{"recipient":"3102901234","recipientType":"CPR","subject":"Afgørelse om boligstøtte"}` 0}},
    CASE WHEN i % 4 = 0 THEN '00000000-0000-7000-8000-0000' || printf('%08x', i) END, 2000, {{.Start}} + i * {{.Step}}, {{.Start}} + i * {{.Step}},
    CASE WHEN held THEN 'queued' WHEN rejected THEN 'rejected' WHEN i BETWEEN 21 AND 30 THEN 'cancelled' ELSE 'completed' END,
    CASE WHEN i = 34 THEN 'memo.invalid' WHEN rejected THEN 'recipient.is.exempt' ELSE '' END, 0, 0,
    CASE WHEN held THEN ({{.Letters}} - {{.Large}}) / 500 WHEN large THEN {{.Letters}} / 1000 WHEN block % 2 = 1 THEN block END,
    CASE WHEN held THEN i - ({{.Letters}} - {{.Large}}) WHEN large THEN i - {{.Letters}} / 2 WHEN block % 2 = 1 THEN i - block * 500 END,
    CASE WHEN held THEN '{"held":true,"paper":{"addresses":1}}'
        ELSE '{"attempts":[{"state":"judged","transmission":1,"id":"00000000-0000-4000-8000-000000000000"}],"judgedAt":"2026-01-01T00:00:00Z"}' END,
    CASE WHEN rejected AND i < 200 THEN 'needed' WHEN rejected THEN 'posted' END,
    CASE WHEN rejected AND i >= 200 AND block % 2 = 0 THEN i / 2500 + 1 END
FROM placed;

INSERT INTO chunks (body, n, data) SELECT body, 0, {{sealed "" 1964}} FROM letters WHERE body IS NOT NULL;
INSERT INTO tallies (batch, system, status, error_code, n)
SELECT COALESCE(batch, 0), system, status, error_code, COUNT(*) FROM letters GROUP BY batch, system, status, error_code;

-- The large batches are numbered as they come, like the rest. Their ids say 1 and 2.
INSERT INTO batches (seq, id, client, system, reference, hold, lookup, created_at, row_count, status, note, updated_at, done_row, mandatory, legal_notification)
SELECT batch, printf('%08x', CASE WHEN status = 'queued' THEN 2 WHEN seq = {{.Letters}} / 2 + 1 THEN 1 ELSE batch + 2 END) || '-0000-4000-8000-00000000000b',
    client, system, 'kørsel-' || batch, status = 'queued', FALSE, created_at, (SELECT SUM(n) FROM tallies WHERE tallies.batch = letters.batch),
    CASE WHEN status = 'queued' THEN 'held' ELSE 'finished' END, '', created_at, 0, FALSE, FALSE
FROM letters WHERE batch_row = 1 ORDER BY batch;

INSERT INTO transmissions (seq, system, letters, started_at, id, traceparent)
SELECT seq, system, 1, created_at, {{uuid "seq" "c"}}, '' FROM letters WHERE seq % 4 = 0;

INSERT INTO posts (seq, id, uuid, system, sha256, sha256_search, sender, summary, size, received_at, updated_at, readable, client, routed_to, routing,
    status, error_code, conflict, endpoint, redirected, accepted, attempts)
SELECT seq, {{uuid "seq" "2"}}, {{uuid "seq" "2"}}, CASE WHEN seq <= 25 THEN 'small' ELSE 'borgerservice' END,
    {{sealed "" 32}}, {{search "seq"}}, {{search "seq % 200000"}}, {{sealed .Received 400}}, 2000, created_at, created_at, TRUE, '',
    CASE WHEN seq <= 25 THEN 'archive' WHEN status = 'queued' THEN '' ELSE 'esdh' || seq % 3 END, '{"reason":[]}',
    CASE WHEN status = 'queued' THEN 'mailbox' WHEN seq IN (30, 35) THEN 'quarantined' ELSE 'taken' END, '', FALSE,
    CASE WHEN seq <= 25 THEN 'archive' WHEN status = 'queued' THEN '' ELSE 'esdh' || seq % 3 END, FALSE, FALSE, 1
FROM letters WHERE seq % 5 = 0;

-- Each letter has eight event numbers, for its own events and for those of what came at the same time.
INSERT INTO events (seq, at, type, system, client, letter, post, batch, detail)
WITH slots (slot) AS (VALUES (0), (1), (2), (3), (4), (5), (6))
SELECT seq * 8 + slot, created_at,
    CASE slot WHEN 0 THEN 'letter.queued' WHEN 1 THEN 'letter.sent' WHEN 2 THEN 'letter.' || status WHEN 3 THEN 'inbox.received' WHEN 4 THEN 'inbox.taken'
        WHEN 5 THEN CASE WHEN seq = 10 THEN 'audit.pause' ELSE 'audit.read' END ELSE 'batch.held' END,
    CASE WHEN slot NOT IN (3, 4) THEN system WHEN seq <= 25 THEN 'small' ELSE 'borgerservice' END, CASE WHEN slot IN (3, 4, 5) THEN '' ELSE client END,
    CASE WHEN slot < 3 THEN seq END, CASE WHEN slot IN (3, 4) THEN seq END, CASE WHEN slot = 6 THEN batch END,
    '{"messageId":"' || id || '","reference":"' || reference || '","status":"' || status || '"}'
FROM letters CROSS JOIN slots
WHERE CASE WHEN slot < 3 THEN status <> 'queued' WHEN slot < 5 THEN seq % 5 = 0 WHEN slot = 5 THEN seq % 10 = 0 ELSE batch_row = 1 END
{{if .Postgres}}ORDER BY 1{{end}};

{{if .Postgres}}
SELECT setval(pg_get_serial_sequence(name, 'seq'), {{.Letters}}) FROM unnest(ARRAY['letters', 'batches', 'transmissions', 'posts']) AS name;
DROP FUNCTION unhex, printf
{{else}}
PRAGMA journal_mode = wal
{{end}}
