package gateway

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

type feedEvent struct {
	Time                                                            time.Time
	ID, Type, MessageID, AnswerID, Endpoint, System, Note, By, User string
}

func (c *caller) feedPage(query string) items[feedEvent] {
	c.Helper()
	return decode[items[feedEvent]](c.get("/v1/events?" + query).is(200))
}

// feedOf returns the client's events whose type begins with a prefix.
func (c *caller) feedOf(prefix string) []feedEvent {
	c.Helper()
	return slices.DeleteFunc(c.feedPage("limit=1000").Items, func(e feedEvent) bool { return !strings.HasPrefix(e.Type, prefix) })
}

func TestFeedSkipsNothingWhileManyWrite(t *testing.T) {
	run(t, setup{receive: "push", pushReceipts: true}, func(w *world) {
		var writers sync.WaitGroup
		for _, c := range []*caller{w.office, w.office, w.office, w.operator} {
			writers.Go(func() {
				for range 10 {
					c.send()
					w.box.Deliver(borgerservice.Name, []byte(xmlOf(incoming())))
				}
			})
		}
		var followed []feedEvent
		for page := w.office.feedPage("limit=3&wait=60"); len(page.Items) > 0; page = w.office.feedPage("limit=3&wait=60&cursor=" + page.Next) {
			followed = append(followed, page.Items...)
		}
		writers.Wait()
		equal(w, "what was followed is all that there is", slices.Equal(followed, w.office.feedOf("")), true)
		equal(w, "completed", len(w.office.feedOf("letter.completed")), 30)
		equal(w, "received", len(w.office.feedOf("inbox.available")), 40)
	})
}

func TestFeedWaitsForTheClientsOwnNextEvent(t *testing.T) {
	run(t, setup{pushReceipts: true}, func(w *world) {
		began := time.Now()
		empty := w.office.feedPage("")
		equal(w, "with no wait", fmt.Sprint(len(empty.Items), time.Since(began)), "0 0s")
		empty = w.office.feedPage("wait=60&cursor=" + empty.Next)
		equal(w, "with nothing to tell", fmt.Sprint(len(empty.Items), time.Since(began)), "0 1m0s")

		time.AfterFunc(10*time.Second, func() { w.operator.send() })
		time.AfterFunc(45*time.Second, func() { w.office.send() })
		page := w.office.feedPage("wait=60&cursor=" + empty.Next)
		equal(w, "with an event", fmt.Sprint(page.Items[0].Type, " ", time.Since(began)), "letter.queued 1m45s")

		w.pass(time.Minute)
		began = time.Now()
		last := w.office.feedPage("").Next
		time.AfterFunc(time.Second, w.stop)
		equal(w, "the cursor when the gateway stops", w.office.feedPage("wait=60&cursor="+last).Next, last)
		equal(w, "the wait when the gateway stops", time.Since(began), time.Second)
	})
}

func TestFeedShowsAClientOnlyItsOwn(t *testing.T) {
	s := setup{receive: "push", pushReceipts: true, clients: narrowedClient("sender", "scopes: [send, read]")}
	run(t, s, func(w *world) {
		elsewhere := incoming()
		w.box.Deliver(jobcenter.Name, []byte(xmlOf(elsewhere)))
		names := map[string]string{
			w.office.send(): "office's",
			w.other.send(`"system": "borgerservice"`): "other's",
			w.other.send(`"system": "jobcenter"`):     "other's-job",
			w.deliver(incoming()):                     "post",
			elsewhere.Header.UUID:                     "post-job",
		}
		w.pass(time.Minute)
		for client, want := range map[string]string{
			"office": "office's post", "other": "other's other's-job post post-job", "operator": "office's other's post", "sender": "",
		} {
			var seen []string
			for _, e := range w.caller(client).feedOf("") {
				seen = append(seen, names[e.MessageID])
			}
			slices.Sort(seen)
			equal(w, client+" sees", strings.Join(slices.Compact(seen), " "), want)
		}
	})
}

func TestFeedHoldsNoPersonalData(t *testing.T) {
	run(t, withEndpoints("await_receipt: true", ""), func(w *world) {
		w.backOffice(esdhPort, 200)
		w.office.post(letterTo(sandbox.ExemptCPR))
		id := w.deliver(incoming())
		for _, code := range []string{"no case for " + citizen, citizen, "cpr." + citizen} {
			w.office.receiptLikeDigitalPost(id, fmt.Sprintf(`"errorCode": %q, "errorMessage": %q`, code, subject)).is(200)
		}
		w.box.Deliver(borgerservice.Name, []byte(strings.Replace(xmlOf(incoming()), "</memo:label>", "</"+citizen+">", 1)))
		w.pass(time.Minute)
		feed := string(w.operator.get("/v1/events").is(200).body)
		for _, told := range []string{"letter.rejected", "inbox.refused", "inbox.quarantined"} {
			contains(w, "the feed", feed, told)
		}
		for _, private := range []string{citizen, sandbox.ExemptCPR, subject, "Skjern", "afgørelse.pdf"} {
			equal(w, "the feed holds "+private, strings.Contains(feed, private), false)
		}
	})
}

func TestFeedSkipsNothingAfterARestoreAndRefusesAStrangeCursor(t *testing.T) {
	run(t, setup{pushReceipts: true}, func(w *world) {
		restore := w.backUp()
		w.office.send()
		cursor := w.office.feedPage("").Next
		w.pass(time.Second)
		restore()
		equal(w, "the cursor", w.office.feedPage("cursor="+cursor).Next, cursor)
		id := w.office.send()
		contains(w, "the feed", string(w.office.get("/v1/events?cursor="+cursor).is(200).body), id)
		w.office.get("/v1/events?cursor=9000000000000000000").refused(409, "not one that this gateway has given out")
		w.office.get("/v1/events?cursor=yesterday").refused(400, "cursor")
		w.office.get("/v1/events?wait=61").refused(400, "0 to 60")
	})
}
