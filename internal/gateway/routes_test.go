package gateway_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestRoutesChooseTheFirstEndpointThatFits(t *testing.T) {
	s := Setup{Receive: "push", PushReceipts: true, Config: "endpoints:\n"}
	for _, name := range []string{"rest", "both", "system", "point", "kle", "form", "code"} {
		s.Config += fmt.Sprintf("  - {name: %s, url: \"http://127.0.0.1:%d/%[1]s\", default: %[3]v}\n", name, ESDHPort, name == "rest")
	}
	s.Config += `routes:
  - {system: jobcenter, kle: 32, endpoint: both}
  - {system: jobcenter, endpoint: system}
  - {contact_point: 6d2c1b0e-7f0a-4c55-9d11-2a3b4c5d6e7f, endpoint: point}
  - {kle: 00.10, endpoint: kle}
  - {form: 05.25.15, endpoint: form}
  - {message_code: 0070, endpoint: code}
`
	Run(t, s, func(w *World) {
		server := w.BackOffice(ESDHPort, 200)
		for i, c := range []struct{ want, system, point, kle, form, code string }{
			{want: "rest"},
			{want: "system", system: "jobcenter", kle: "00.10.00"},
			{want: "both", system: "jobcenter", kle: "32.03.12"},
			{want: "rest", kle: "32.03.12"},
			{want: "point", point: "6D2C1B0E-7F0A-4C55-9D11-2A3B4C5D6E7F", kle: "00.10.00"},
			{want: "rest", point: "00000000-7f0a-4c55-9d11-2a3b4c5d6e7f"},
			{want: "kle", kle: "00.10"},
			{want: "kle", kle: "00.10-G01"},
			{want: "kle", kle: "00.10.05", code: "0070"},
			{want: "rest", kle: "00.100.05"},
			{want: "rest", kle: "00.01.00", form: "00.10.00"},
			{want: "form", form: "05.25.15.10"},
			{want: "rest", form: "05.25"},
			{want: "code", code: "0070"},
			{want: "rest", code: "70"},
		} {
			m, system := Incoming(), Borgerservice
			if c.system != "" {
				system = Jobcenter
			}
			h := &m.Header
			h.Recipient.ID, h.MessageCode, h.ContentData = memo.ID(system.CVR), c.code, new(memo.ContentData)
			if c.point != "" {
				h.Recipient.ContactPoint = &memo.ContactPoint{ID: c.point}
			}
			if c.kle != "" {
				h.ContentData.KLE = &memo.KLEData{SubjectKey: c.kle, Version: "1", Label: "Emne"}
			}
			if c.form != "" {
				h.ContentData.FORM = &memo.FORMData{TaskKey: c.form, Version: "1", Label: "Opgave"}
			}
			w.Sandbox.Deliver(system.Name, []byte(XMLOf(m)))
			w.Pass(0)
			Equal(w, fmt.Sprintf("%+v was pushed to", c), server.Visited()[i].URL.Path, "/"+c.want)
			Equal(w, fmt.Sprintf("%+v was routed to", c), w.Other.Received(h.UUID).Routing.Endpoint, c.want)
		}
	})
}

func TestRoutesSendAnAnswerToTheClientThatAsked(t *testing.T) {
	for name, keys := range map[string]string{"by name": "reply_endpoint: job", "its only one": "endpoints: [job]"} {
		t.Run(name, func(t *testing.T) {
			s := WithEndpoints("", "")
			s.Clients = NarrowedClient("asker", keys)
			Run(t, s, func(w *World) {
				esdh, job := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 200)
				for c, server := range map[*Caller]*BackOffice{w.Caller("asker"): job, w.Office: esdh} {
					question := c.Send(`"reply": true`)
					w.Pass(time.Minute)
					id := Must(w.Sandbox.Reply(question))
					w.Pass(0)
					Equal(w, "the answer", server.OnlyVisit().URL.Query().Get("memo-message-uuid"), id)
					Equal(w, "it answers", c.Received(id).Answers, question)
					Equal(w, "the client is told of", c.FeedOf("letter.answered")[0].AnswerID, id)
				}
			})
		})
	}
}

func TestRoutesDecideWhatANarrowedClientSees(t *testing.T) {
	s := WithEndpoints("", "")
	s.Clients = NarrowedClient("jobs", "endpoints: [job]") + NarrowedClient("records", "endpoints: [esdh]")
	Run(t, s, func(w *World) {
		jobs, records := w.Caller("jobs"), w.Caller("records")
		sees := func(c *Caller, want ...string) {
			w.Helper()
			var listed, told []string
			for _, p := range Decode[Items[ReceivedLetter]](c.Get("/v1/inbox").Is(200)).Items {
				listed = append(listed, p.ID)
			}
			for _, e := range slices.Backward(c.FeedOf("inbox.available")) {
				told = append(told, e.MessageID)
			}
			Equal(w, c.Token+" lists", fmt.Sprint(listed), fmt.Sprint(want))
			Equal(w, c.Token+" is told of", fmt.Sprint(told), fmt.Sprint(want))
		}
		forJob, forRecords := w.Deliver(JobLetter()), w.Deliver(Incoming())
		sees(jobs, forJob)
		sees(records, forRecords)
		sees(w.Office, forRecords, forJob)
		for _, path := range []string{"", "/memo", "/files/0"} {
			jobs.Get("/v1/inbox/" + forRecords + path).Is(404)
		}
		jobs.ReceiptLikeDigitalPost(forRecords, ReceiptCompleted).Is(404)
		records.ReceiptLikeDigitalPost(forRecords, ReceiptCompleted).Is(200)

		// What is redirected to the default endpoint is its post too, also in the mailbox.
		w.Pass(8 * 24 * time.Hour)
		sees(records, forRecords, forJob)
		w.Pass(2 * 24 * time.Hour)
		w.ReceivedIs(forJob, "mailbox")
		sees(jobs, forJob)
		sees(records, forRecords, forJob)
		records.ReceiptLikeDigitalPost(forJob, ReceiptCompleted).Is(200)
	})
}
