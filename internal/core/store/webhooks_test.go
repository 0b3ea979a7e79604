package store

import (
	"errors"
	"testing"
	"time"
)

func TestHurryingAWebhookReachesEveryCall(t *testing.T) {
	s := open(t)
	events := make([]Event, 2001)
	for i := range events {
		events[i].Seq = int64(i + 1)
	}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.StartWebhook("office"), tx.AddWebhookCalls("office", 0, 2001, events), tx.AddWebhookFailure("office", time.Hour),
			tx.exec(`UPDATE webhook_calls SET due_at = $1`, at(tx.Now.Add(time.Hour))))
	}))
	ok(t, s.HurryWebhook(t.Context(), "office"))
	due, err := one(s.Read(t.Context()), scalar[int], `SELECT COUNT(*) FROM webhook_calls WHERE due_at <= $1`, at(time.Now()))
	if failures := count(t, s, "webhook_failures"); err != nil || due != len(events) || failures != 0 {
		t.Errorf("%d calls are due, and %d failures are remembered: %v", due, failures, err)
	}
}
