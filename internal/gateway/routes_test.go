package gateway

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/memo"
)

func TestRoutesChooseTheFirstEndpointThatFits(t *testing.T) {
	s := setup{receive: "push", pushReceipts: true, config: "endpoints:\n"}
	for _, name := range []string{"rest", "both", "system", "point", "kle", "form", "code"} {
		s.config += fmt.Sprintf("  - {name: %s, url: \"http://127.0.0.1:%d/%[1]s\", default: %[3]v}\n", name, esdhPort, name == "rest")
	}
	s.config += `routes:
  - {system: jobcenter, kle: 32, endpoint: both}
  - {system: jobcenter, endpoint: system}
  - {contact_point: 6d2c1b0e-7f0a-4c55-9d11-2a3b4c5d6e7f, endpoint: point}
  - {kle: 00.10, endpoint: kle}
  - {form: 05.25.15, endpoint: form}
  - {message_code: 0070, endpoint: code}
`
	run(t, s, func(w *world) {
		server := w.backOffice(esdhPort, 200)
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
			m, system := incoming(), borgerservice
			if c.system != "" {
				system = jobcenter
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
			w.box.Deliver(system.Name, []byte(xmlOf(m)))
			w.pass(0)
			equal(w, fmt.Sprintf("%+v was pushed to", c), server.visited()[i].URL.Path, "/"+c.want)
			equal(w, fmt.Sprintf("%+v was routed to", c), w.other.received(h.UUID).Routing.Endpoint, c.want)
		}
	})
}

func TestRoutesWithNoDefaultLeaveTheRestInTheMailbox(t *testing.T) {
	s := withEndpoints("", "")
	s.config = strings.Replace(s.config, "default: true,", "", 1)
	run(t, s, func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		unrouted, failing := w.deliver(incoming()), w.deliver(jobLetter())
		w.postIs(unrouted, "mailbox")
		w.operator.do("POST", "/v1/inbox/"+unrouted+"/retry", "").refused(409, "no endpoint")
		w.pass(7 * 24 * time.Hour)
		w.postIs(failing, "mailbox")
		equal(w, "pushes", len(esdh.visited()), 0)
	})
}

func narrowedClient(name, keys string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [borgerservice], %s}\n", name, hash(name), keys)
}

func TestRoutesSendAnAnswerToTheClientThatAsked(t *testing.T) {
	for name, keys := range map[string]string{"by name": "reply_endpoint: job", "its only one": "endpoints: [job]"} {
		t.Run(name, func(t *testing.T) {
			s := withEndpoints("", "")
			s.clients = narrowedClient("asker", keys)
			run(t, s, func(w *world) {
				esdh, job := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 200)
				for c, server := range map[*caller]*backOffice{w.caller("asker"): job, w.office: esdh} {
					question := c.send(`"reply": true`)
					w.pass(time.Minute)
					id := must(w.box.Reply(question))
					w.pass(0)
					equal(w, "the answer", server.onlyVisit().URL.Query().Get("memo-message-uuid"), id)
					equal(w, "it answers", c.received(id).Answers, question)
					equal(w, "the client is told of", c.feedOf("letter.answered")[0].AnswerID, id)
				}
			})
		})
	}
}

func TestRoutesDecideWhatANarrowedClientSees(t *testing.T) {
	s := withEndpoints("", "")
	s.clients = narrowedClient("jobs", "endpoints: [job]") + narrowedClient("records", "endpoints: [esdh]")
	run(t, s, func(w *world) {
		jobs, records := w.caller("jobs"), w.caller("records")
		sees := func(c *caller, want ...string) {
			w.Helper()
			var listed, told []string
			for _, p := range decode[items[receivedLetter]](c.get("/v1/inbox").is(200)).Items {
				listed = append(listed, p.ID)
			}
			for _, e := range slices.Backward(c.feedOf("inbox.available")) {
				told = append(told, e.MessageID)
			}
			equal(w, c.token+" lists", fmt.Sprint(listed), fmt.Sprint(want))
			equal(w, c.token+" is told of", fmt.Sprint(told), fmt.Sprint(want))
		}
		forJob, forRecords := w.deliver(jobLetter()), w.deliver(incoming())
		sees(jobs, forJob)
		sees(records, forRecords)
		sees(w.office, forRecords, forJob)
		for _, path := range []string{"", "/memo", "/files/0"} {
			jobs.get("/v1/inbox/" + forRecords + path).is(404)
		}
		jobs.receiptLikeDigitalPost(forRecords, receiptCompleted).is(404)
		records.receiptLikeDigitalPost(forRecords, receiptCompleted).is(200)

		// What is redirected to the default endpoint is its post too, also in the mailbox.
		w.pass(8 * 24 * time.Hour)
		sees(records, forRecords, forJob)
		w.pass(2 * 24 * time.Hour)
		w.postIs(forJob, "mailbox")
		sees(jobs, forJob)
		sees(records, forRecords, forJob)
		records.receiptLikeDigitalPost(forJob, receiptCompleted).is(200)
	})
}
