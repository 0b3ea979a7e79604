package gateway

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
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

func ndjson(n int, fields ...string) string {
	return strings.Repeat(letterTo(citizen, fields...)+"\n", n)
}

func tarLZMA(messages ...*memo.Message) string {
	var archive bytes.Buffer
	w := bulk.NewWriter(&archive)
	for _, m := range messages {
		xml := xmlOf(m)
		must(0, w.Add(m.Header.UUID, int64(len(xml)), strings.NewReader(xml)))
	}
	must(0, w.Close())
	return archive.String()
}

func (c *caller) upload(query, body string, headers ...string) answer {
	c.Helper()
	media := "application/x-ndjson"
	if strings.HasPrefix(body, "\x5d\x00\x00") {
		media = "application/x-lzma"
	}
	return c.do("POST", "/v1/batches?"+query, body, append(headers, "Content-Type", media)...)
}

func (c *caller) startBatch(query, body string, headers ...string) string {
	c.Helper()
	return decode[batch.View](c.upload(query, body, headers...).is(202)).ID
}

func (c *caller) batchIs(id string, status store.BatchStatus, counts store.Counts) {
	c.Helper()
	if b := decode[batch.View](c.get("/v1/batches/" + id).is(200)); b.Status != status || b.Counts != counts {
		c.Errorf("the batch is %s with %+v, want %s with %+v", b.Status, b.Counts, status, counts)
	}
}

// report returns the lines of a batch's report, without its header.
func (c *caller) report(id string) [][]string {
	c.Helper()
	r := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(c.get("/v1/batches/"+id+"/report").is(200).body, []byte("\ufeff"))))
	r.Comma = ';'
	return must(r.ReadAll())[1:]
}

// beginUpload sends the start of a batch, and leaves the connection open.
func (c *caller) beginUpload(start string) (cut func()) {
	from, to := io.Pipe()
	req := must(http.NewRequest("POST", c.gateway.URL(API)+"/v1/batches", from))
	req.Header = http.Header{"Authorization": {"Bearer " + c.token}, "Content-Type": {"application/x-ndjson"}}
	go func() {
		if resp, err := (&http.Transport{DialContext: c.network.DialContext, DisableKeepAlives: true}).RoundTrip(req); err == nil {
			resp.Body.Close()
		}
	}()
	_, _ = io.WriteString(to, start)
	c.pass(0)
	return func() { to.CloseWithError(io.ErrUnexpectedEOF) }
}

func TestABatchIsSentAndFinishes(t *testing.T) {
	run(t, setup{}, func(w *world) {
		id := w.office.startBatch("reference=nov", ndjson(300)+"\r\n"+letterTo(sandbox.ExemptCPR, `"reference": "=1+1"`))
		w.pass(time.Minute)
		w.office.batchIs(id, store.Finished, store.Counts{Completed: 300, Rejected: 1})
		report := w.office.report(id)
		equal(w, "lines", len(report), 301)
		equal(w, "row 251", strings.Join(report[250][:3], " "), "251 310290-1234 nov")
		w.deliveredOnce(report[0][3], report[299][3])
		report[300][3] = ""
		contains(w, "the last line", strings.Join(report[300], ";"), "302;310200-0001;'=1+1;;rejected;yes;recipient.is.exempt;The recipient is exempt")
		equal(w, "rejected letters", len(decode[items[letter]](w.office.get("/v1/messages?status=rejected&batch="+id).is(200)).Items), 1)
		contains(w, "the feed", string(w.office.get("/v1/events?limit=1000").body), `"batch.finished"`)
		for _, path := range []string{"/v1/batches/" + id, "/v1/batches/" + id + "/report", "/v1/messages?batch=" + id} {
			w.other.get(path).is(404)
		}
		w.other.do("DELETE", "/v1/batches/"+id, "").is(404)
		equal(w, "the other's batches", len(decode[items[batch.View]](w.other.get("/v1/batches").is(200)).Items), 0)
	})
}

func TestOneBadRowRefusesABatchUnlessItIsValidOnly(t *testing.T) {
	run(t, setup{}, func(w *world) {
		body := ndjson(260) + letterTo("123") + "\n{\n" + ndjson(1) + letterTo(citizen, `"mandatory": true`)
		problem := decode[struct{ Errors memo.Findings }](w.office.upload("", body).is(422))
		equal(w, "errors", fmt.Sprint(len(problem.Errors), problem.Errors[0].Row, problem.Errors[1].Row, problem.Errors[2].Row), "3 261 262 264")
		w.pass(time.Minute)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 0)
		equal(w, "letters here", len(decode[items[letter]](w.office.get("/v1/messages")).Items), 0)

		id := w.office.startBatch("mode=valid-only", body)
		w.pass(time.Minute)
		w.office.batchIs(id, store.Finished, store.Counts{Completed: 261, Invalid: 3})
		for i, line := range w.office.report(id) {
			equal(w, "row and status", line[0]+" "+line[4], fmt.Sprint(i+1, map[bool]string{true: " completed", false: " invalid"}[i < 260 || i == 262]))
		}
		w.office.upload("mode=valid-only", "{}").refused(422, "row 1")
		w.office.upload("", "\n\n").refused(422, "no letters")
		w.office.upload("mode=some", "{}").refused(400, "valid-only")
		w.office.do("POST", "/v1/batches", "{}").refused(415, "x-ndjson")
	})
}

func TestAnArchiveIsSentAsItIsAndOnlyUnderTheClientsCVR(t *testing.T) {
	run(t, setup{}, func(w *world) {
		a, b, foreign := message(uuid.NewString()), message(uuid.NewString()), message(uuid.NewString())
		foreign.Header.Sender.ID = memo.ID(jobcenter.CVR)
		w.office.upload("", tarLZMA(a, foreign)).refused(422, "row 2")
		whole := tarLZMA(a, b)
		w.office.upload("mode=valid-only", whole[:len(whole)-20]).refused(422, "archive.processing.failed")
		w.office.post(xmlOf(a))
		id := w.office.startBatch("", whole)
		w.pass(time.Minute)
		w.office.batchIs(id, store.Finished, store.Counts{Completed: 1, Repeated: 1})
		w.deliveredOnce(a.Header.UUID, b.Header.UUID)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 2)
		equal(w, "the repeated row", w.office.report(id)[0][4], "completed")
		w.office.upload("", ndjson(2, `"id": "`+uuid.NewString()+`"`)).refused(422, "also that of row 1")
	})
}

func TestRepeatingAnUploadSendsNobodyASecondLetter(t *testing.T) {
	var named strings.Builder
	for range 300 {
		named.WriteString(ndjson(1, `"id": "`+uuid.NewString()+`"`))
	}
	for _, body := range []string{ndjson(300), named.String()} {
		for _, how := range []string{"cut", "still open", "crash", "answer lost"} {
			t.Run(how, func(t *testing.T) {
				run(t, setup{}, func(w *world) {
					if how == "answer lost" {
						w.office.startBatch("", body)
					} else {
						cut := w.office.beginUpload(body)
						defer cut()
						equal(w, "letters to be seen", len(decode[items[letter]](w.office.get("/v1/messages")).Items), 0)
						if how == "cut" {
							cut()
						} else if how == "crash" {
							w.crash()
						}
					}
					id := w.office.startBatch("", body)
					w.pass(2 * time.Minute)
					w.office.batchIs(id, store.Finished, store.Counts{Completed: 300})
					equal(w, "letters at Digital Post", len(w.box.Letters()), 300)
					_, err := w.gateway.store.Read(w.Context()).NextBatch(false)
					equal(w, "what is left of the first upload", err, store.ErrNotFound)
				})
			})
		}
	}
}

func TestAKeyOrADayMakesTheSameUploadANewBatch(t *testing.T) {
	run(t, setup{system: "poll_interval: 1h"}, func(w *world) {
		first := w.office.startBatch("", ndjson(2), "Idempotency-Key", "nov")
		equal(w, "the repeat", w.office.startBatch("", ndjson(2), "Idempotency-Key", "nov"), first)
		w.office.upload("", ndjson(3), "Idempotency-Key", "nov").refused(409, "another batch")
		w.office.startBatch("", ndjson(2), "Idempotency-Key", "dec")
		w.pass(26 * time.Hour)
		w.office.startBatch("", ndjson(2))
		w.pass(time.Minute)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 6)
	})
}

func TestAHeldBatchWaitsForItsReleaseAcrossARestart(t *testing.T) {
	run(t, setup{}, func(w *world) {
		released, cancelled := w.office.startBatch("hold=true", ndjson(3)), w.office.startBatch("hold=true", ndjson(2))
		w.restart()
		w.pass(time.Minute)
		w.office.batchIs(released, store.Held, store.Counts{Queued: 3})
		equal(w, "letters at Digital Post", len(w.box.Letters()), 0)
		w.office.do("DELETE", "/v1/messages/"+w.office.report(released)[0][3], "").is(200)
		w.operator.do("POST", "/v1/batches/"+released+"/release", "").is(200)
		w.office.do("DELETE", "/v1/batches/"+cancelled, "").is(200)
		w.office.batchIs(cancelled, store.BatchCancelled, store.Counts{Cancelled: 2})
		w.office.do("POST", "/v1/batches/"+cancelled+"/release", "").refused(409, "cancelled")
		again := w.office.startBatch("", ndjson(2))
		w.pass(time.Minute)
		w.office.batchIs(released, store.Finished, store.Counts{Completed: 2, Cancelled: 1})
		w.office.batchIs(again, store.Finished, store.Counts{Completed: 2})
		equal(w, "letters at Digital Post", len(w.box.Letters()), 4)
	})
}

func TestCancellingABatchStopsAllThatHasNotLeft(t *testing.T) {
	run(t, setup{system: "bulk: {max_letters: 10}"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSendBulk})
		id := w.office.startBatch("", ndjson(300))
		w.pass(time.Second)
		w.office.do("DELETE", "/v1/batches/"+id, "").is(200)
		w.pass(2 * time.Minute)
		w.office.batchIs(id, store.BatchCancelled, store.Counts{Completed: 20, Cancelled: 280})
		equal(w, "the repeat of a batch that partly left", w.office.startBatch("", ndjson(300)), id)
	})
}

func TestALookUpFindsWhoNeedsPaperAndLetsMandatoryPostThrough(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError})
		id := w.operator.startBatch("lookup=true&hold=true", strings.Join([]string{letterTo(citizen), letterTo(sandbox.ExemptCPR),
			letterTo(sandbox.ExemptCPR, `"mandatory": true`), letterTo(sandbox.ClosedCPR, `"mandatory": true`), letterTo(sandbox.UnknownCPR)}, "\n"))
		w.pass(time.Minute)
		w.operator.batchIs(id, store.Checking, store.Counts{Queued: 5})
		contains(w, "the batch", string(w.operator.get("/v1/batches/"+id).body), "the look-up failed")
		w.box.ClearFaults()
		w.pass(time.Minute)
		w.operator.batchIs(id, store.Held, store.Counts{Queued: 2, Rejected: 3})
		var paper []string
		for _, line := range w.operator.report(id) {
			paper = append(paper, line[5])
		}
		equal(w, "needsPaper", strings.Join(paper, " "), "no yes no yes yes")
		w.operator.do("POST", "/v1/batches/"+id+"/release", "").is(200)
		w.pass(time.Minute)
		w.operator.batchIs(id, store.Finished, store.Counts{Completed: 2, Rejected: 3})
		equal(w, "letters at Digital Post", len(w.box.Letters()), 2)
	})
}
