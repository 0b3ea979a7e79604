package gateway_test

import (
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/amqptest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestOneQueueServesBothSectionsAndFollowsEachReload(t *testing.T) {
	setup := WithOrganisation()
	setup.Paper = true
	Run(t, setup, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropEvents})
		id := w.Office.Post(LetterTo(sandbox.ExemptCPR, PostalAddress))
		w.Pass(time.Minute)
		Equal(w, "the paper's status", w.Office.Letter(id).Paper.Status, "sent")

		broker, key := w.Broker()
		hangUp := watch(w)
		reload := func(paper, organisation string) {
			w.PaperKeys, w.Organisation = paper, organisation
			w.WriteConfiguration()
			hangUp()
			w.Pass(time.Second)
		}
		broker.Publish(sandbox.PaperEvent(sandbox.PaperPosted, id, Borgerservice.CVR, time.Now()))
		reload(key, key)
		Equal(w, "the paper's status", w.Office.Letter(id).Paper.Status, "posted")
		Equal(w, "the broker", broker.Counts(), amqptest.Counts{Acknowledged: 1, Logins: 1, Consumers: 1})

		reload("", key)
		w.MoveBuilder(sandbox.UnitDaycare)
		broker.Publish(BuilderEvent("BrugerTilknyttetOrgEnhed"))
		w.Pass(time.Second)
		w.GoesTo(ForBuilder(), sandbox.UnitDaycare, "job", "")
		Equal(w, "the broker", broker.Counts(), amqptest.Counts{Acknowledged: 2, Logins: 2, Consumers: 1})

		reload("", setup.Organisation)
		Equal(w, "consumers", broker.Counts().Consumers, 0)
		Equal(w, "complaints", strings.Count(w.Logged.String(), "no connection"), 0)
	})
}

func TestADroppedEventIsAConcernForADay(t *testing.T) {
	Run(t, Setup{Paper: true, PushReceipts: true}, func(w *World) {
		broker, key := w.Broker()
		w.PaperKeys = key
		broker.Publish(BuilderEvent("BrugerÆndret"), sandbox.PaperEvent(sandbox.PaperPosted, "not-ours", Borgerservice.CVR, time.Now()))
		w.Restart()
		w.Restart()
		Contains(w, "the concern", w.ConcernsAre("warning call").Concerns[0].Text, "it was dropped: the event is of a type")
		w.MetricsAre(`call_failing{call="drop_event",name="",severity="warning"} 1`)
		Equal(w, "the broker", broker.Counts(), amqptest.Counts{Acknowledged: 1, Dropped: 1, Logins: 2, Consumers: 1})
		w.Stop()
		w.Pass(24 * time.Hour)
		w.Start()
		w.ConcernsAre("")
	})
}
