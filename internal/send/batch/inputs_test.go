package batch_test

import (
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/send/batch"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// uploadMadeFrom uploads two letters whose inputs are a digit, and whose bytes differ from one making to the next.
func uploadMadeFrom(c *Caller, digit, making string, headers ...string) Answer {
	body := strings.ReplaceAll(NDJSON(2), `"subject": "`, `"subject": "`+making)
	if body == NDJSON(2) {
		c.Fatal("the bytes do not differ")
	}
	return c.Do("POST", "/v1/batches", body,
		append(headers, "Content-Type", "application/vnd.postbud.mailing+ndjson; inputs="+strings.Repeat(digit, 64))...)
}

func TestARepeatIsKnownByItsInputsThoughItsBytesDiffer(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		first := Decode[batch.View](uploadMadeFrom(w.Office, "1", "a").Is(202))
		w.Pass(time.Minute)
		uploadMadeFrom(w.Office, "1", "b").Is(202).Shows(first.ID, `"repeat"`)
		uploadMadeFrom(w.Office, "2", "a").Is(202)
		uploadMadeFrom(w.Office, "x", "a").Refused(400, "needs the parameter inputs")
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 4)
	})
}

func TestUnderAKeyTheSameInputsReachNobodyTwiceEvenAfterARestore(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		for _, making := range []string{"a", "b"} {
			restore := w.BackUp()
			uploadMadeFrom(w.Office, "1", making, "Idempotency-Key", "k").Is(202)
			uploadMadeFrom(w.Office, "1", "c", "Idempotency-Key", "k").Is(202).Shows(`"repeat"`)
			uploadMadeFrom(w.Office, "2", making, "Idempotency-Key", "k").Refused(409, "another batch")
			w.Pass(time.Minute)
			Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
			restore()
		}
	})
}
