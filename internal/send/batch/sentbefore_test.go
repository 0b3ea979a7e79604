package batch_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/client"
)

// marked returns a line for each of the digests from first up to end.
func marked(to string, first, end int) string {
	var lines strings.Builder
	for n := first; n < end; n++ {
		lines.WriteString(LetterTo(to, fmt.Sprintf(`"digest": "%064x"`, n)) + "\n")
	}
	return lines.String()
}

func mailed(c *Caller, query, body string) client.Batch {
	c.Helper()
	return Decode[client.Batch](c.Upload("system=borgerservice&"+query, body).Is(202))
}

func TestThoseWhoHaveHadTheLetterAreNamedAndLeftOutFor30Days(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		mailed(w.Office, "", marked(Citizen, 0, 2)+marked(sandbox.ExemptCPR, 0, 1))
		w.Pass(time.Minute)
		corrected := marked(sandbox.ExemptCPR, 0, 1) + marked(Citizen, 1, 3) + marked(Citizen, 2, 3)

		warned := mailed(w.Office, "hold=true", corrected)
		Equal(w, "the warning", fmt.Sprint(warned.SentBefore.Count, warned.SentBefore.LeftOut, warned.Letters()), "2 false 4")
		Equal(w, "her own letter is named", warned.SentBefore.Rows[0].ID != "", true)
		w.Office.Do("DELETE", "/v1/batches/"+warned.ID, "").Is(200)

		b := mailed(w.Other, "skipSent=true", corrected)
		Equal(w, "a colleague's letter", b.SentBefore.Rows[0], client.SentRow{Row: 2})
		w.Pass(time.Minute)
		w.Other.BatchIs(b.ID, lifecycle.Finished, store.Counts{Completed: 1, Rejected: 1, Repeated: 2})
		Contains(w, "the report", strings.Join(report(w.Other, b.ID)[1], ";"), "2;310290-1234;;;repeated;no;sent.before")
		Equal(w, "the same upload is a repeat of", mailed(w.Other, "skipSent=true", corrected).ID, b.ID)

		w.Pass(29 * 24 * time.Hour)
		Equal(w, "letters after 29 days", mailed(w.Office, "skipSent=true&reference=a", marked(Citizen, 0, 1)).Letters(), 0)
		w.Pass(25 * time.Hour)
		Equal(w, "letters after 30 days", mailed(w.Office, "skipSent=true&reference=b", marked(Citizen, 0, 1)).Letters(), 1)
		w.Office.Upload("skipSent=true", NDJSON(1)).Refused(422, "is needed with skipSent")
	})
}

func TestAHeldLetterCountsUntilItIsCancelled(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		held := mailed(w.Other, "hold=true", marked(Citizen, 0, 300))
		b := mailed(w.Office, "skipSent=true", marked(Citizen, 0, 301))
		Equal(w, "left out and listed", fmt.Sprint(b.SentBefore.Count, len(b.SentBefore.Rows), b.Letters()), "300 200 1")
		w.Other.Do("DELETE", "/v1/batches/"+held.ID, "").Is(200)
		w.Office.Get("/v1/batches/" + b.ID).Shows("For 300 of the rows that were left out")
		Contains(w, "the report", strings.Join(report(w.Office, b.ID)[0], ";"), "has not had it")
		Equal(w, "letters of the same upload now", mailed(w.Office, "skipSent=true", marked(Citizen, 0, 301)).Letters(), 300)
	})
}

func TestOverlappingUploadsSendEachLetterOnce(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		cut := beginUpload(w.Office, marked(Citizen, 0, 300))
		defer cut()
		letters := make(chan int)
		for n := range 3 {
			go func() { letters <- mailed(w.Office, "hold=true&skipSent=true", marked(Citizen, n, 260+n)).Letters() }()
		}
		Equal(w, "letters, beside an upload that never ends", <-letters+<-letters+<-letters, 262)
	})
}

func TestARowThatItsSenderFoundInvalidStandsInTheReport(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		body := NDJSON(1) + `{"recipient": {"cpr": "3102901235"}, "invalid": [{"code": "list.broken_cell", "field": "=Navn", "message": "is missing"}]}`
		w.Office.Upload("", body).Refused(422, "is missing")
		Equal(w, "the line", strings.Join(report(w.Office, w.Office.StartBatch("mode=valid-only", body))[1], ";"),
			"2;310290-1235;;;invalid;no;list.broken_cell;'=Navn: is missing")
	})
}
