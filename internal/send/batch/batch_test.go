package batch_test

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/batch"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

// report returns the lines of a batch's report, without its header.
func report(c *Caller, id string) [][]string {
	c.Helper()
	r := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(c.Get("/v1/batches/"+id+"/report").Is(200).Body, []byte("\ufeff"))))
	r.Comma = ';'
	return Must(r.ReadAll())[1:]
}

// beginUpload sends the start of a batch, and leaves the connection open.
func beginUpload(c *Caller, start string) (cut func()) {
	from, to := io.Pipe()
	req := Must(http.NewRequest("POST", c.Gateway.URL(gateway.API)+"/v1/batches", from))
	req.Header = http.Header{"Authorization": {"Bearer " + c.Token}, "Content-Type": {"application/x-ndjson"}}
	go func() {
		if resp, err := (&http.Transport{DialContext: c.Network.DialContext, DisableKeepAlives: true}).RoundTrip(req); err == nil {
			resp.Body.Close()
		}
	}()
	_, _ = io.WriteString(to, start)
	c.Pass(0)
	return func() { to.CloseWithError(io.ErrUnexpectedEOF) }
}

func TestABatchIsSentAndFinishes(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Office.StartBatch("reference=nov", NDJSON(300)+"\r\n"+LetterTo(sandbox.ExemptCPR, `"reference": "=1+1"`))
		w.Pass(time.Minute)
		w.Office.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 300, Rejected: 1})
		report := report(w.Office, id)
		Equal(w, "lines", len(report), 301)
		Equal(w, "row 251", strings.Join(report[250][:3], " "), "251 310290-1234 nov")
		w.DeliveredOnce(report[0][3], report[299][3])
		report[300][3] = ""
		Contains(w, "the last line", strings.Join(report[300], ";"), "302;310200-0001;'=1+1;;rejected;yes;recipient.is.exempt;The recipient is exempt")
		danish := string(w.Office.Do("GET", "/v1/batches/"+id+"/report", "", "Accept-Language", "da-DK,en;q=0.5").Is(200).Body)
		Contains(w, "the Danish header", danish, "Række;Modtager;Reference;Id;Status;Skal have fysisk post;")
		Contains(w, "the Danish last line", danish, ";afvist;ja;recipient.is.exempt;Modtageren er fritaget for Digital Post. Send brevet som fysisk post.")
		Equal(w, "rejected letters", len(Decode[Items[Letter]](w.Office.Get("/v1/messages?status=rejected&batch="+id).Is(200)).Items), 1)
		Contains(w, "the feed", string(w.Office.Get("/v1/events?limit=1000").Body), `"batch.finished"`)
		for _, path := range []string{"/v1/batches/" + id, "/v1/batches/" + id + "/report", "/v1/messages?batch=" + id} {
			w.Other.Get(path).Is(404)
		}
		w.Other.Do("DELETE", "/v1/batches/"+id, "").Is(404)
		Equal(w, "the other's batches", len(Decode[Items[batch.View]](w.Other.Get("/v1/batches").Is(200)).Items), 0)
	})
}

func TestOneBadRowRefusesABatchUnlessItIsValidOnly(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		body := NDJSON(260) + LetterTo("123") + "\n{\n" + NDJSON(1) + LetterTo(Citizen, `"mandatory": true`)
		problem := Decode[struct{ Errors memo.Findings }](w.Office.Upload("", body).Is(422))
		Equal(w, "errors", fmt.Sprint(len(problem.Errors), problem.Errors[0].Row, problem.Errors[1].Row, problem.Errors[2].Row), "3 261 262 264")
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 0)
		Equal(w, "letters here", len(Decode[Items[Letter]](w.Office.Get("/v1/messages")).Items), 0)

		id := w.Office.StartBatch("mode=valid-only", body)
		w.Pass(time.Minute)
		w.Office.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 261, Invalid: 3})
		for i, line := range report(w.Office, id) {
			Equal(w, "row and status", line[0]+" "+line[4], fmt.Sprint(i+1, map[bool]string{true: " completed", false: " invalid"}[i < 260 || i == 262]))
		}
		w.Office.Upload("mode=valid-only", "{}").Refused(422, "row 1")
		w.Office.Upload("", "\n\n").Refused(422, "no letters")
		w.Office.Upload("mode=some", "{}").Refused(400, "valid-only")
		w.Office.Do("POST", "/v1/batches", "{}").Refused(415, "x-ndjson")
	})
}

func TestAnArchiveIsSentAsItIsAndOnlyUnderTheClientsCVR(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		a, b, foreign := Message(uuid.NewString()), Message(uuid.NewString()), Message(uuid.NewString())
		foreign.Header.Sender.ID = memo.ID(Jobcenter.CVR)
		w.Office.Upload("", TarLZMA(a, foreign)).Refused(422, "row 2")
		whole := TarLZMA(a, b)
		w.Office.Upload("mode=valid-only", whole[:len(whole)-20]).Refused(422, "archive.processing.failed")
		w.Office.Post(XMLOf(a))
		id := w.Office.StartBatch("", whole)
		w.Pass(time.Minute)
		w.Office.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 1, Repeated: 1})
		w.DeliveredOnce(a.Header.UUID, b.Header.UUID)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
		Equal(w, "the repeated row", report(w.Office, id)[0][4], "completed")
		w.Office.Upload("", NDJSON(2, `"id": "`+uuid.NewString()+`"`)).Refused(422, "also that of row 1")
	})
}

func TestRepeatingAnUploadSendsNobodyASecondLetter(t *testing.T) {
	var named strings.Builder
	for range 300 {
		named.WriteString(NDJSON(1, `"id": "`+uuid.NewString()+`"`))
	}
	for _, body := range []string{NDJSON(300), named.String()} {
		for _, how := range []string{"cut", "still open", "crash", "answer lost"} {
			t.Run(how, func(t *testing.T) {
				Run(t, Setup{}, func(w *World) {
					if how == "answer lost" {
						w.Office.StartBatch("", body)
					} else {
						cut := beginUpload(w.Office, body)
						defer cut()
						Equal(w, "letters to be seen", len(Decode[Items[Letter]](w.Office.Get("/v1/messages")).Items), 0)
						if how == "cut" {
							cut()
						} else if how == "crash" {
							w.Crash()
						}
					}
					id := w.Office.StartBatch("", body)
					w.Pass(2 * time.Minute)
					w.Office.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 300})
					Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 300)
					w.Stop()
					st := Must(store.Open(w.Context(), store.SourceOf(w.LoadConfiguration())))
					defer st.Close()
					_, err := st.Read(w.Context()).NextBatch()
					Equal(w, "what is left of the first upload", err, store.ErrNotFound)
				})
			})
		}
	}
}

func TestAKeyOrADayMakesTheSameUploadANewBatch(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		first := w.Office.StartBatch("", NDJSON(2), "Idempotency-Key", "nov")
		Equal(w, "the repeat", w.Office.StartBatch("", NDJSON(2), "Idempotency-Key", "nov"), first)
		w.Office.Upload("", NDJSON(3), "Idempotency-Key", "nov").Refused(409, "another batch")
		w.Office.StartBatch("", NDJSON(2), "Idempotency-Key", "dec")
		w.Pass(26 * time.Hour)
		w.Office.StartBatch("", NDJSON(2))
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 6)
	})
}

func TestAHeldBatchWaitsForItsReleaseAcrossARestart(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		released, cancelled := w.Office.StartBatch("hold=true", NDJSON(3)), w.Office.StartBatch("hold=true", NDJSON(2))
		w.Restart()
		w.Pass(time.Minute)
		w.Office.BatchIs(released, lifecycle.Held, store.Counts{Queued: 3})
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 0)
		w.Office.Do("DELETE", "/v1/messages/"+report(w.Office, released)[0][3], "").Is(200)
		w.Operator.Do("POST", "/v1/batches/"+released+"/release", "").Is(200)
		w.Office.Do("DELETE", "/v1/batches/"+cancelled, "").Is(200)
		w.Office.BatchIs(cancelled, lifecycle.BatchCancelled, store.Counts{Cancelled: 2})
		w.Office.Do("POST", "/v1/batches/"+cancelled+"/release", "").Refused(409, "cancelled")
		again := w.Office.StartBatch("", NDJSON(2))
		w.Pass(time.Minute)
		w.Office.BatchIs(released, lifecycle.Finished, store.Counts{Completed: 2, Cancelled: 1})
		w.Office.BatchIs(again, lifecycle.Finished, store.Counts{Completed: 2})
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 4)
	})
}

func TestCancellingABatchStopsAllThatHasNotLeft(t *testing.T) {
	Run(t, Setup{System: "bulk: {max_letters: 10}"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSendBulk})
		id := w.Office.StartBatch("", NDJSON(300))
		w.Pass(time.Second)
		w.Office.Do("DELETE", "/v1/batches/"+id, "").Is(200)
		w.Pass(2 * time.Minute)
		w.Office.BatchIs(id, lifecycle.BatchCancelled, store.Counts{Completed: 20, Cancelled: 280})
	})
}

func TestALookUpFindsWhoNeedsPaperAndLetsMandatoryPostThrough(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError})
		id := w.Operator.StartBatch("lookup=true&hold=true", strings.Join([]string{LetterTo(Citizen), LetterTo(sandbox.ExemptCPR),
			LetterTo(sandbox.ExemptCPR, `"mandatory": true`), LetterTo(sandbox.ClosedCPR, `"mandatory": true`), LetterTo(sandbox.UnknownCPR)}, "\n"))
		w.Pass(time.Minute)
		w.Operator.BatchIs(id, lifecycle.Checking, store.Counts{Queued: 5})
		Contains(w, "the batch", string(w.Operator.Get("/v1/batches/"+id).Body), "the look-up failed")
		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.Operator.BatchIs(id, lifecycle.Held, store.Counts{Queued: 2, Rejected: 3})
		var paper []string
		for _, line := range report(w.Operator, id) {
			paper = append(paper, line[5])
		}
		Equal(w, "needsPaper", strings.Join(paper, " "), "no yes no no yes")
		w.Operator.Do("POST", "/v1/batches/"+id+"/release", "").Is(200)
		w.Pass(time.Minute)
		w.Operator.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 2, Rejected: 3})
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
	})
}
