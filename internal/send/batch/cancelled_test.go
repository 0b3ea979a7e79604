package batch_test

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func withOwnUUIDs(n int) (body string) {
	for range n {
		body += NDJSON(1, `"id": "`+uuid.NewString()+`"`)
	}
	return body
}

func TestACancelledBatchThatPartlyLeftIsRefusedWhenItComesAgain(t *testing.T) {
	for name, body := range map[string]string{"minted": NDJSON(6), "callers'": withOwnUUIDs(6)} {
		t.Run(name, func(t *testing.T) {
			Run(t, Setup{System: "bulk: {max_letters: 2}", PushReceipts: true, PollInterval: time.Hour}, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSendBulk})
				id := w.Office.StartBatch("", body, "Idempotency-Key", "nov")
				w.Pass(time.Second)
				w.Office.Do("DELETE", "/v1/batches/"+id, "").Is(200)
				for _, wait := range []time.Duration{0, 25 * time.Hour} {
					w.Pass(wait)
					for _, key := range []string{"nov", "", "dec"} {
						w.Office.Upload("", body, "Idempotency-Key", key).Refused(409, "was cancelled, and 4 of its 6 letters")
					}
				}
				Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 4)
			})
		})
	}
}

func TestACancelledBatchOfWhichNothingLeftNeedsANewKeyAndNewUUIDs(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		named := withOwnUUIDs(2)
		for key, body := range map[string]string{"nov": NDJSON(2), "": named} {
			w.Office.Do("DELETE", "/v1/batches/"+w.Office.StartBatch("hold=true", body, "Idempotency-Key", key), "").Is(200)
			w.Office.Upload("", body, "Idempotency-Key", key).Refused(409, "was cancelled, and none of its letters")
		}
		w.Office.Upload("mode=valid-only", named).Refused(409, "was cancelled")
		w.Office.Upload("", named+NDJSON(1)).Refused(409, "was cancelled")
		mixed, anew := w.Office.StartBatch("mode=valid-only", named+NDJSON(1)), w.Office.StartBatch("", NDJSON(2), "Idempotency-Key", "dec")
		w.Pass(time.Minute)
		w.Office.BatchIs(mixed, lifecycle.Finished, store.Counts{Completed: 1, Invalid: 2})
		w.Office.BatchIs(anew, lifecycle.Finished, store.Counts{Completed: 2})
		w.Office.Upload("", NDJSON(2), "Idempotency-Key", "nov").Refused(409, "first look at batch "+anew)
	})
}

func TestACancelledLetterThatComesAgainIsShownAsCancelledOrRefusedInABatch(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
		named := withOwnUUIDs(1)
		for key, body := range map[string]string{"a": NDJSON(1), "": named} {
			w.Office.Do("DELETE", "/v1/messages/"+w.Office.Post(body, "Idempotency-Key", key), "").Is(200)
			again := w.Office.Do("POST", "/v1/messages", body, "Idempotency-Key", key).Is(202)
			Equal(w, "the repeat's status", Decode[struct{ Status lifecycle.Status }](again).Status, lifecycle.Cancelled)
		}
		w.Office.Upload("", named).Refused(409, "was cancelled")
	})
}
