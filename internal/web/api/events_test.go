package api_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestFeedSkipsNothingWhileManyWrite(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true}, func(w *World) {
		var writers sync.WaitGroup
		for _, c := range []*Caller{w.Office, w.Office, w.Office, w.Operator} {
			writers.Go(func() {
				for range 10 {
					c.Send()
					w.Sandbox.Deliver(Borgerservice.Name, []byte(XMLOf(Incoming())))
				}
			})
		}
		var followed []FeedEvent
		for page := w.Office.FeedPage("limit=3&wait=60"); len(page.Items) > 0; page = w.Office.FeedPage("limit=3&wait=60&cursor=" + page.Next) {
			followed = append(followed, page.Items...)
		}
		writers.Wait()
		Equal(w, "what was followed is all that there is", slices.Equal(followed, w.Office.FeedOf("")), true)
		Equal(w, "completed", len(w.Office.FeedOf("letter.completed")), 30)
		Equal(w, "received", len(w.Office.FeedOf("inbox.available")), 40)
	})
}

func TestFeedWaitsForTheClientsOwnNextEvent(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		began := time.Now()
		empty := w.Office.FeedPage("")
		Equal(w, "with no wait", fmt.Sprint(len(empty.Items), time.Since(began)), "0 0s")
		empty = w.Office.FeedPage("wait=60&cursor=" + empty.Next)
		Equal(w, "with nothing to tell", fmt.Sprint(len(empty.Items), time.Since(began)), "0 1m0s")

		time.AfterFunc(10*time.Second, func() { w.Operator.Send() })
		time.AfterFunc(45*time.Second, func() { w.Office.Send() })
		page := w.Office.FeedPage("wait=60&cursor=" + empty.Next)
		Equal(w, "with an event", fmt.Sprint(page.Items[0].Type, " ", time.Since(began)), "letter.queued 1m45s")

		w.Pass(time.Minute)
		began = time.Now()
		last := w.Office.FeedPage("").Next
		time.AfterFunc(time.Second, w.Stop)
		Equal(w, "the cursor when the gateway stops", w.Office.FeedPage("wait=60&cursor="+last).Next, last)
		Equal(w, "the wait when the gateway stops", time.Since(began), time.Second)
	})
}

func TestFeedShowsAClientOnlyItsOwn(t *testing.T) {
	s := Setup{Receive: "push", PushReceipts: true, Clients: NarrowedClient("sender", "scopes: [send, read]")}
	Run(t, s, func(w *World) {
		elsewhere := Incoming()
		w.Sandbox.Deliver(Jobcenter.Name, []byte(XMLOf(elsewhere)))
		names := map[string]string{
			w.Office.Send(): "office's",
			w.Other.Send(`"system": "borgerservice"`): "other's",
			w.Other.Send(`"system": "jobcenter"`):     "other's-job",
			w.Deliver(Incoming()):                     "post",
			elsewhere.Header.UUID:                     "post-job",
		}
		w.Pass(time.Minute)
		for client, want := range map[string]string{
			"office": "office's post", "other": "other's other's-job post post-job", "operator": "office's other's post", "sender": "",
		} {
			var seen []string
			for _, e := range w.Caller(client).FeedOf("") {
				seen = append(seen, names[e.MessageID])
			}
			slices.Sort(seen)
			Equal(w, client+" sees", strings.Join(slices.Compact(seen), " "), want)
		}
	})
}

func TestFeedHoldsNoPersonalData(t *testing.T) {
	Run(t, WithEndpoints("await_receipt: true", ""), func(w *World) {
		w.BackOffice(ESDHPort, 200)
		w.Office.Post(LetterTo(sandbox.ExemptCPR))
		id := w.Deliver(Incoming())
		for _, code := range []string{"no case for " + Citizen, Citizen, "cpr." + Citizen} {
			w.Office.ReceiptLikeDigitalPost(id, fmt.Sprintf(`"errorCode": %q, "errorMessage": %q`, code, Subject)).Is(200)
		}
		w.Sandbox.Deliver(Borgerservice.Name, []byte(strings.Replace(XMLOf(Incoming()), "</memo:label>", "</"+Citizen+">", 1)))
		w.Pass(time.Minute)
		feed := string(w.Operator.Get("/v1/events").Is(200).Body)
		for _, told := range []string{"letter.rejected", "inbox.refused", "inbox.quarantined"} {
			Contains(w, "the feed", feed, told)
		}
		for _, private := range []string{Citizen, sandbox.ExemptCPR, Subject, "Skjern", "afgørelse.pdf"} {
			Equal(w, "the feed holds "+private, strings.Contains(feed, private), false)
		}
	})
}

func TestFeedSkipsNothingAfterARestoreAndRefusesAStrangeCursor(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		restore := w.BackUp()
		w.Office.Send()
		cursor := w.Office.FeedPage("").Next
		w.Pass(time.Second)
		restore()
		Equal(w, "the cursor", w.Office.FeedPage("cursor="+cursor).Next, cursor)
		id := w.Office.Send()
		Contains(w, "the feed", string(w.Office.Get("/v1/events?cursor="+cursor).Is(200).Body), id)
		w.Office.Get("/v1/events?cursor=9000000000000000000").Refused(409, "not one that this gateway has given out")
		w.Office.Get("/v1/events?cursor=yesterday").Refused(400, "cursor")
		w.Office.Get("/v1/events?wait=61").Refused(400, "0 to 60")
	})
}
