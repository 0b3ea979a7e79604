package inbox_test

import (
	"bytes"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestPostThatWouldCrossWaitsInTheMailboxUntilItIsRoutedAgain(t *testing.T) {
	s := WithEndpoints("", "")
	named := s.Config
	s.Config = strings.ReplaceAll(named, "systems: [borgerservice],", "")
	Run(t, s, func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		ours, theirs := w.Deliver(Incoming()), Incoming()
		w.Sandbox.Deliver(Jobcenter.Name, []byte(XMLOf(theirs)))
		w.Pass(0)
		Equal(w, "pushes", len(esdh.Visited()), 0)
		w.ConcernsAre("warning authority")
		w.MetricsAre(`inbox_stuck_letters{code="endpoint.not.for.system",SYS} 1`)
		w.Operator.Do("POST", "/v1/inbox/"+ours+"/retry", "").Refused(409, "no endpoint")

		w.Config = named
		w.Restart()
		w.Office.Do("POST", "/v1/inbox/reroute", "").Is(403)
		Equal(w, "the count", Decode[inbox.Rerouted](w.Operator.Do("POST", "/v1/inbox/reroute", "").Is(200)), inbox.Rerouted{Waiting: 1, Moved: 1})
		w.Pass(0)
		Equal(w, "the push", esdh.OnlyVisit().URL.Query().Get("memo-message-uuid"), ours)
		w.ConcernsAre("")
		w.Operator.Do("POST", "/v1/inbox/"+ours+"/reroute", "").Refused(409, "is taken")
		Contains(w, "a letter to another CVR number", string(w.Other.Get("/v1/inbox/"+theirs.Header.UUID).Is(200).Body), "recipient.other.authority")
		Equal(w, "a letter to our own", strings.Contains(string(w.Other.Get("/v1/inbox/"+ours).Body), "recipient.other.authority"), false)
	})
}

func TestOnlyItsRecipientsReplyAnswersALetter(t *testing.T) {
	s := WithEndpoints("", "")
	s.Clients = NarrowedClient("asker", "endpoints: [job]")
	Run(t, s, func(w *World) {
		asker := w.Caller("asker")
		question := asker.Send(`"reply": true`)
		for name, c := range map[string]struct {
			change func(*memo.Header)
			status int
		}{
			"a reply":        {func(*memo.Header) {}, 200},
			"a forward":      {func(h *memo.Header) { h.ForwardData = &memo.ForwardData{MessageUUID: question} }, 404},
			"another sender": {func(h *memo.Header) { h.Sender.ID = sandbox.ExemptCPR }, 404},
		} {
			m := Incoming()
			m.Header.ReplyData = []memo.ReplyData{{MessageUUID: m.Header.UUID, ReplyUUID: question}}
			c.change(&m.Header)
			Equal(w, name, asker.Get("/v1/inbox/"+w.Deliver(m)).Status, c.status)
		}
	})
}

func TestALetterWhoseThreadLacksAUUIDCanBeAnswered(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		m, first, second := Incoming(), uuid.NewString(), uuid.NewString()
		m.Header.ReplyData = []memo.ReplyData{{MessageUUID: first}, {MessageUUID: second, ReplyUUID: first}}
		id := w.Arrive(regexp.MustCompile(`<memo:messageUUID>(`+first+`|`+second+`)</memo:messageUUID>`).ReplaceAllString(XMLOf(m), ""))
		body := strings.Replace(LetterTo(Citizen), `"recipient": {"cpr": "`+Citizen+`"},`, "", 1)
		reply := Decode[Letter](w.Operator.Do("POST", "/v1/inbox/"+id+"/reply", body).Is(202)).ID
		w.Pass(30 * time.Second)
		w.DeliveredOnce(reply)
		there, _ := w.Sandbox.Letter(reply)
		thread := Must(memo.Scan(bytes.NewReader(there.Memo), nil)).Header.ReplyData
		Equal(w, "the thread", thread[0].MessageUUID+" "+thread[1].MessageUUID, first+" "+id)
	})
}

func TestPostWaitsABoundedTimeForTheFirstCopyOfTheOrganisation(t *testing.T) {
	for outage, want := range map[time.Duration]string{10 * time.Second: "job", 3 * time.Minute: "esdh"} {
		t.Run(outage.String(), func(t *testing.T) {
			s := WithEndpoints("", "")
			s.Options.Organisation = true
			Run(t, s, func(w *World) {
				_, _ = w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 200)
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpQuery})
				w.Organisation, w.Config = "refresh_interval: 1h", w.Config+"  - {unit: "+sandbox.UnitBuilding+", endpoint: job}\n"
				w.Restart()
				id := w.Deliver(ForBuilder())
				w.ReceivedIs(id, "delivering")
				Equal(w, "receipted meanwhile", w.AtDigitalPost(id).Receipted, true)
				w.Pass(outage)
				w.Sandbox.ClearFaults()
				w.Pass(time.Minute)
				got := w.Operator.Received(id)
				Equal(w, "where it is", got.Status+" "+got.Endpoint, "taken "+want)
			})
		})
	}
}
