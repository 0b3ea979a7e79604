package store

import (
	"errors"
	"testing"
)

// BenchmarkScrape reads what a scrape reads, with a million letters stored, of which 100,000 are queued.
func BenchmarkScrape(b *testing.B) {
	s, err := Open(b.Context(), Source{Dir: b.TempDir()})
	if err != nil {
		b.Fatal(err)
	}
	defer s.Close()
	err = s.Write(b.Context(), func(tx *Tx) error {
		return errors.Join(tx.exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
			INSERT INTO letters (id, uuid, callers_uuid, system, client, fingerprint, urgent, deliver_on, recipient, summary, size, created_at,
				status, error_code, updated_at, bulk_limit, failures, batch, due_at, queued_at)
			SELECT i, i, FALSE, 'a', 'office', '', FALSE, '', i, zeroblob(200), 1, i, IIF(i > 900000, 'queued', 'completed'), '', i, 0, 0,
				1 + i / 1000, IIF(i > 900000, i, NULL), IIF(i > 900000, i, NULL) FROM n`),
			tx.exec(`INSERT INTO tallies SELECT batch, system, status, error_code, COUNT(*) FROM letters GROUP BY batch, status`))
	})
	for r := s.Read(b.Context()); b.Loop(); {
		v, vitalsErr := r.SystemState("a")
		_, talliesErr := r.LetterCounts()
		_, sizeErr := r.Size()
		if err = errors.Join(err, vitalsErr, talliesErr, sizeErr); err != nil || v.Queued.Count != 100_000 {
			b.Fatal(v, err)
		}
	}
}
