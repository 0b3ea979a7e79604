package api_test

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestASentLetterIsReadAsItLeftAndEachReadingIsAudited(t *testing.T) {
	s := Setup{PushReceipts: true, Config: "retention: {content: 24h}\n", Clients: ClientWith("archive", "borgerservice", "send", "read", "read_content")}
	Run(t, s, func(w *World) {
		archive, xml := w.Caller("archive"), XMLOf(WithAttachment(Message(uuid.NewString()), "bilag.txt", "text/plain", "Hej"))
		id := archive.Post(xml)
		path := "/v1/messages/" + id
		archive.Get(path+"/proof").Refused(409, "no receipt")
		w.Pass(time.Minute)
		Equal(w, "the MeMo", string(archive.Get(path+"/memo").Is(200).Body), xml)
		Equal(w, "the attachment", string(archive.Get(path+"/files/1").Is(200).Body), "Hej")
		archive.Get(path + "/files").Shows(fmt.Sprintf(`%x","main":true`, sha256.Sum256(PDF)))
		archive.Get(path + "/proof").Is(200).Shows("%PDF-")
		Equal(w, "readings", len(Decode[Items[Event]](w.Operator.Get("/v1/audit?action=letter_read&id="+id)).Items), 3)
		Equal(w, "the newest audit event", Decode[Items[Event]](w.Operator.Get("/v1/audit")).Items[0].Type, "audit.letter_proof")
		Equal(w, "another letter's", len(Decode[Items[Event]](w.Operator.Get("/v1/audit?id="+uuid.NewString())).Items), 0)
		archive.Get(path+"/files/2").Refused(404, "count from 0")

		w.Pass(50 * time.Hour)
		archive.Get(path+"/memo").Refused(404, "retention")
		archive.Get(path + "/proof").Is(200)
	})
}

func TestListsAreFilteredByDanishDays(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true}, func(w *World) {
		now := time.Now().In(memo.Denmark())
		midnight := time.Date(now.Year(), now.Month(), now.Day()+1, 0, 0, 0, 0, memo.Denmark())
		for _, at := range []time.Time{midnight.Add(-time.Second), midnight, midnight.Add(time.Second)} {
			w.Pass(time.Until(at))
			w.Operator.Get("/v1/batches/" + w.Operator.StartBatch(fmt.Sprint("reference=", at.Unix()), NDJSON(1)) + "/report")
			w.Deliver(Incoming())
		}
		first, second := now.Format(time.DateOnly), midnight.Format(time.DateOnly)
		for _, list := range []string{"messages", "batches", "inbox", "audit"} {
			for query, want := range map[string]int{"to=" + first: 1, "from=" + second: 2, "from=" + first + "&to=" + second: 3} {
				Equal(w, list+"?"+query, len(Decode[Items[struct{}]](w.Operator.Get("/v1/"+list+"?"+query).Is(200)).Items), want)
			}
			w.Operator.Get("/v1/"+list+"?from=24-12-2026").Refused(400, "must be a date")
			w.Operator.Get("/v1/"+list+"?from="+second+"&to="+first).Refused(400, "before from")
		}
	})
}
