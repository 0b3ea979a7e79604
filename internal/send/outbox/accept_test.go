package outbox_test

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestNoFormOfALetterGoesUnderAnotherSystemsCVROrWithoutItsScope(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		for words, change := range map[string]func(*memo.Header){
			"sender":             func(h *memo.Header) { h.Sender.ID = memo.ID(Jobcenter.CVR) },
			"scope mandatory":    func(h *memo.Header) { h.Mandatory = new(true) },
			"legal_notification": func(h *memo.Header) { h.LegalNotification = new(true) },
		} {
			m := Message(uuid.NewString())
			change(&m.Header)
			for _, a := range []Answer{w.Office.Do("POST", "/v1/messages", XMLOf(m)), w.Office.Upload("", TarLZMA(m))} {
				Equal(w, "refused", a.Status == 403 || a.Status == 422, true)
				Contains(w, "the problem", string(a.Body), words)
			}
		}
		w.Office.Do("POST", "/v1/messages?system=jobcenter", LetterTo(Citizen)).Refused(422, "must name the system")
		w.Office.Do("POST", "/v1/messages", LetterTo(Citizen, `"sender": {"senderID": "87654321"}`)).Refused(422, "senderID")
		w.Office.Upload("", NDJSON(1, `"system": "jobcenter"`)).Refused(422, "must name the system")
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 0)
	})
}

func TestAFullQueueTurnsAwayNewLettersAndStillKnowsRepeats(t *testing.T) {
	Run(t, Setup{System: "max_queued: 2"}, func(w *World) {
		first := w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "1")
		w.Office.Send()
		for _, a := range []Answer{w.Office.Do("POST", "/v1/messages", LetterTo(Citizen)), w.Office.Upload("", NDJSON(1))} {
			a.Refused(503, "queue.full")
			Equal(w, "Retry-After", a.Header.Get("Retry-After"), "10")
		}
		Equal(w, "a repeat", w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "1"), first)
		w.Other.Send(`"system": "jobcenter"`)
		w.Pass(10 * time.Second)
		w.Office.Send()
	})
}

func TestReadyMeMoIsSentByteForByteAndFoundInEitherCase(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := strings.ToUpper(uuid.NewString())
		text := XMLOf(Message(id))
		Equal(w, "id", w.Office.Post(text), strings.ToLower(id))
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
		there, _ := w.Sandbox.Letter(id)
		Equal(w, "bytes", string(there.Memo), text)
	})
}

func TestRepeatReturnsTheFirstLetterAndOtherContentConflicts(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		var calls sync.WaitGroup
		ids := make([]string, 8)
		for i := range ids {
			calls.Go(func() { ids[i] = w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "sag-7") })
		}
		calls.Wait()
		w.Pass(time.Minute)
		again := w.Office.Do("POST", "/v1/messages", LetterTo(Citizen), "Idempotency-Key", `"sag-7"`).Is(202)
		Equal(w, "distinct ids", len(slices.Compact(append(ids, Decode[Letter](again).ID))), 1)
		Equal(w, "status", Decode[Letter](again).Status, "completed")
		Equal(w, "replayed", again.Header.Get("Idempotent-Replayed"), "true")
		w.Office.Do("POST", "/v1/messages", LetterTo("3102901235"), "Idempotency-Key", "sag-7").Refused(409, "Idempotency-Key")
		if w.Operator.Post(LetterTo(Citizen), "Idempotency-Key", "sag-7") == ids[0] {
			w.Error("one client's key found another's letter")
		}

		m := Message(uuid.NewString())
		Equal(w, "the same MeMo", w.Office.Post(XMLOf(m)), w.Office.Post(XMLOf(m)))
		w.Operator.Do("POST", "/v1/messages", XMLOf(m)).Refused(409, "another letter")
		m.Header.Label = "Noget andet"
		w.Office.Do("POST", "/v1/messages", XMLOf(m)).Refused(409, "another letter")
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 3)
	})
}
