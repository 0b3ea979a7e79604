package batch_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAReleaseNeedsTheRightsThatTheUploadDid(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("clerk", "borgerservice", "send", "read", "mandatory", "legal_notification")}, func(w *World) {
		clerk := w.Caller("clerk")
		id := clerk.StartBatch("hold=true", NDJSON(1)+NDJSON(1, `"mandatory": true`)+NDJSON(1, `"legalNotification": true`))
		for lack, clients := range map[string]string{
			"no longer in the configuration": "retired: [{client: clerk}]",
			"the system borgerservice":       ClientWith("clerk", "jobcenter", "send", "mandatory", "legal_notification"),
			"the scope send":                 ClientWith("clerk", "borgerservice", "mandatory", "legal_notification"),
			"the scope mandatory":            ClientWith("clerk", "borgerservice", "send", "legal_notification"),
			"the scope legal_notification":   ClientWith("clerk", "borgerservice", "send", "mandatory"),
		} {
			w.Clients = clients
			w.Restart()
			w.Operator.Do("POST", "/v1/batches/"+id+"/release", "").Refused(403, lack)
		}
		w.Clients = ClientWith("clerk", "jobcenter", "send", "read")
		w.Restart()
		clerk.Do("POST", "/v1/batches/"+id+"/release", "").Refused(403, "borgerservice")
		clerk.Do("DELETE", "/v1/batches/"+id, "").Is(200)
		clerk.BatchIs(id, lifecycle.BatchCancelled, store.Counts{Cancelled: 3})
	})
}

func TestALookUpEndsInAHoldIfTheOwnerHasLostARight(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("clerk", "borgerservice", "send", "mandatory")}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpContacts})
		id := w.Caller("clerk").StartBatch("lookup=true", NDJSON(1, `"mandatory": true`))
		w.Clients = ClientWith("clerk", "borgerservice", "send")
		w.Restart()
		w.Operator.Do("POST", "/v1/batches/"+id+"/release", "").Refused(403, "mandatory")
		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.Operator.BatchIs(id, lifecycle.Held, store.Counts{Queued: 1})
		w.Operator.Get("/v1/batches/" + id).Shows("the scope mandatory")
	})
}

func TestAClientThatHasLostItsSystemCanCancelButNotRecallOrRetry(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("clerk", "borgerservice", "send", "read", "operate")}, func(w *World) {
		clerk := w.Caller("clerk")
		dated := clerk.Send(deliverIn(5))
		w.Pass(time.Minute)
		w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
		queued := clerk.Send()
		w.Clients = ClientWith("clerk", "jobcenter", "send", "read", "operate")
		w.Restart()
		clerk.Do("DELETE", "/v1/messages/"+dated, "").Refused(403, "borgerservice")
		clerk.Do("POST", "/v1/messages/"+queued+"/retry", "").Refused(403, "borgerservice")
		clerk.Do("DELETE", "/v1/messages/"+queued, "").Is(200).Shows(`"cancelled"`)
	})
}

func TestTheRightsOfABatchFromSchema7AreReadFromItsMeMos(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Stop()
		st := Must(store.Open(w.Context(), store.SourceOf(w.LoadConfiguration())))
		w.OK(st.UseKeys(w.Context(), nil))
		m, b := Message(uuid.NewString()), &store.Batch{ID: uuid.NewString(), Client: "office", System: Borgerservice.Name, Rows: 1, Batch: lifecycle.Batch{Hold: true}}
		m.Header.LegalNotification = new(true)
		body := Must(st.Upload(w.Context(), strings.NewReader(XMLOf(m))))
		w.OK(st.Write(w.Context(), func(tx *store.Tx) error {
			w.OK(tx.AddBatch(b, lifecycle.UploadAlive{}))
			l := &store.Letter{UUID: m.Header.UUID, System: b.System, Client: b.Client, Batch: b.Seq, Row: 1}
			return errors.Join(tx.AddLetter(l, lifecycle.HandIn{Held: true}, store.Summary{}, body), tx.StepBatch(b, lifecycle.UploadWhole{}))
		}))
		w.OK(st.Close())
		w.Start()
		for range 2 { // the second answer comes from what the first stored
			w.Office.Do("POST", "/v1/batches/"+b.ID+"/release", "").Refused(403, "the scope legal_notification")
		}
	})
}
