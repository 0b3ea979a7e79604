package gateway

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

const lookupPath = "/v1/contacts/lookup"

type contactItem struct {
	CPR, CVR, Status              string
	DigitalPost, NemSMS, Unlisted bool
}

func lookupOf(cpr ...string) string {
	return string(must(json.Marshal(map[string][]string{"cpr": cpr})))
}

func (c *caller) expectContacts(body string, want ...contactItem) {
	c.Helper()
	if got := decode[items[contactItem]](c.do("POST", lookupPath, body).is(200)).Items; !slices.Equal(got, want) {
		c.Errorf("got  %+v\nwant %+v", got, want)
	}
}

const everyKindOfContact = `{"cvr": ["DK 00 00 00 10", "00000001", "00000003"],
	"cpr": ["310290-1234", "3102000001", "3102000002", "3102000003", "3102000004", "3102901234"]}`

func TestContactsAreAnsweredInOrderWithRepeatsAndMendedNumbers(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.office.expectContacts(everyKindOfContact,
			contactItem{CPR: citizen, Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CPR: sandbox.ExemptCPR, Status: "exempt", NemSMS: true},
			contactItem{CPR: sandbox.ClosedCPR, Status: "closed"},
			contactItem{CPR: sandbox.UnknownCPR, Status: "unknown"},
			contactItem{CPR: sandbox.NoNemSMSCPR, Status: "registered", DigitalPost: true},
			contactItem{CPR: citizen, Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: "00000010", Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: sandbox.ExemptCVR, Status: "exempt", NemSMS: true},
			contactItem{CVR: sandbox.UnknownCVR, Status: "unknown"})
		w.office.expectContacts("\ufeff{}")
	})
}

func TestContactsOfAnSFTPSystemComeFromTheNightlyList(t *testing.T) {
	run(t, setup{sftp: true, noREST: true}, func(w *world) {
		registered := contactItem{CPR: citizen, Status: "registered", DigitalPost: true, NemSMS: true}
		w.office.expectContacts(everyKindOfContact,
			registered,
			contactItem{CPR: sandbox.ExemptCPR, Status: "exempt", NemSMS: true},
			contactItem{CPR: sandbox.ClosedCPR, Status: "unknown", Unlisted: true},
			contactItem{CPR: sandbox.UnknownCPR, Status: "unknown", Unlisted: true},
			contactItem{CPR: sandbox.NoNemSMSCPR, Status: "registered", DigitalPost: true},
			registered,
			contactItem{CVR: "00000010", Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: sandbox.ExemptCVR, Status: "exempt", NemSMS: true},
			contactItem{CVR: sandbox.UnknownCVR, Status: "unknown", Unlisted: true})

		w.line.cut(true)
		w.pass(24 * time.Hour)
		w.office.expectContacts(lookupOf(citizen), registered)
		w.pass(48 * time.Hour)
		w.office.do("POST", lookupPath, lookupOf(citizen)).refused(502, "over 3 days ago")
		w.line.cut(false)
		w.office.expectContacts(lookupOf(citizen), registered)
	})
}

func TestContactsBeyondOneCallAreAllAnsweredDespiteA429(t *testing.T) {
	run(t, setup{}, func(w *world) {
		var numbers []string
		var want []contactItem
		for i := range 2500 {
			numbers = append(numbers, fmt.Sprintf("310290%04d", i*7919%10_000))
			want = append(want, contactItem{CPR: numbers[i], Status: "registered", DigitalPost: true, NemSMS: true})
		}
		w.box.Inject(sandbox.Fault{Kind: sandbox.TooManyRequests, On: sandbox.OpContacts, Times: 2})
		w.office.expectContacts(lookupOf(numbers...), want...)
		equal(w, "calls", len(w.calls(sandbox.OpContacts)), 3+2)
	})
}

func TestContactsAreNeverUnknownBecauseACallFailed(t *testing.T) {
	run(t, setup{}, func(w *world) {
		for _, kind := range []sandbox.FaultKind{sandbox.DropContact, sandbox.LoseAnswer, sandbox.ServerError,
			sandbox.TooManyRequests, sandbox.Stall, sandbox.Unauthorized} {
			w.box.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpContacts})
			problem := w.office.do("POST", lookupPath, lookupOf(citizen, sandbox.ExemptCPR)).is(502)
			equal(w, string(kind)+": the problem quotes a number", strings.Contains(string(problem.body), citizen), false)
			w.box.ClearFaults()
		}
		contains(w, "the systems after a 401", string(w.office.get("/v1/systems").body), `"paused"`)
	})
}

func TestContactsAreLookedUpOnlyAsTheClientsOwnSystem(t *testing.T) {
	reader := fmt.Sprintf("  - {name: reader, token_sha256: %q, systems: [borgerservice], scopes: [read]}", hash("reader"))
	run(t, setup{clients: reader}, func(w *world) {
		w.caller("reader").do("POST", lookupPath, lookupOf(citizen)).refused(403, "scope send")
		w.office.do("POST", lookupPath+"?system=jobcenter", lookupOf(citizen)).refused(422, "one of: borgerservice")
		w.other.do("POST", lookupPath, lookupOf(citizen)).refused(422, "one of: borgerservice, jobcenter")
		w.other.do("POST", lookupPath+"?system=jobcenter", lookupOf(citizen)).is(200)
		w.other.do("POST", lookupPath, `{"system": "jobcenter", "cvr": ["00000010"]}`).is(200)
		var asked []string
		for _, call := range w.calls(sandbox.OpContacts) {
			asked = append(asked, call.System)
		}
		equal(w, "asked as", strings.Join(asked, " "), "jobcenter jobcenter")
	})
}

func TestContactsInABadRequestAreRefusedBeforeAnyCall(t *testing.T) {
	run(t, setup{}, func(w *world) {
		bad := w.office.do("POST", lookupPath, `{"cpr": ["3102901234", "102901234"], "cvr": ["3102901234"]}`)
		bad.refused(422, `"cpr[1]"`)
		bad.refused(422, `"cvr[0]"`)
		equal(w, "the problem quotes a number", strings.Contains(string(bad.body), "102901234"), false)
		w.office.do("POST", lookupPath, `{"cpr": [3102901234]}`).refused(422, "text in quotes")
		w.office.do("POST", lookupPath, `{"cprs": []}`).refused(422, "cprs")
		w.office.do("POST", lookupPath, `{"cpr": [`).refused(400, "cut short")
		w.office.do("POST", lookupPath, citizen, "Content-Type", "text/csv").refused(415, "application/json")
		w.office.do("POST", lookupPath, lookupOf(slices.Repeat([]string{citizen}, 250_001)...)).refused(413, "at most 250000")
		equal(w, "calls", len(w.calls(sandbox.OpContacts)), 0)
	})
}
