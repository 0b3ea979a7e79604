package contacts_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

type contactItem struct {
	CPR, CVR, Status              string
	DigitalPost, NemSMS, Unlisted bool
}

func expectContacts(c *Caller, body string, want ...contactItem) {
	c.Helper()
	if got := Decode[Items[contactItem]](c.Do("POST", LookupPath, body).Is(200)).Items; !slices.Equal(got, want) {
		c.Errorf("got  %+v\nwant %+v", got, want)
	}
}

const everyKindOfContact = `{"cvr": ["DK 00 00 00 10", "00000001", "00000003"],
	"cpr": ["310290-1234", "3102000001", "3102000002", "3102000003", "3102000004", "3102901234"]}`

func TestContactsAreAnsweredInOrderWithRepeatsAndMendedNumbers(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		expectContacts(w.Office, everyKindOfContact,
			contactItem{CPR: Citizen, Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CPR: sandbox.ExemptCPR, Status: "exempt", NemSMS: true},
			contactItem{CPR: sandbox.ClosedCPR, Status: "closed"},
			contactItem{CPR: sandbox.UnknownCPR, Status: "unknown"},
			contactItem{CPR: sandbox.NoNemSMSCPR, Status: "registered", DigitalPost: true},
			contactItem{CPR: Citizen, Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: "00000010", Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: sandbox.ExemptCVR, Status: "exempt", NemSMS: true},
			contactItem{CVR: sandbox.UnknownCVR, Status: "unknown"})
		expectContacts(w.Office, "\ufeff{}")
	})
}

func TestContactsOfAnSFTPSystemComeFromTheNightlyList(t *testing.T) {
	Run(t, Setup{SFTP: true, NoREST: true, PollInterval: time.Hour}, func(w *World) {
		registered := contactItem{CPR: Citizen, Status: "registered", DigitalPost: true, NemSMS: true}
		expectContacts(w.Office, everyKindOfContact,
			registered,
			contactItem{CPR: sandbox.ExemptCPR, Status: "exempt", NemSMS: true},
			contactItem{CPR: sandbox.ClosedCPR, Status: "unknown", Unlisted: true},
			contactItem{CPR: sandbox.UnknownCPR, Status: "unknown", Unlisted: true},
			contactItem{CPR: sandbox.NoNemSMSCPR, Status: "registered", DigitalPost: true},
			registered,
			contactItem{CVR: "00000010", Status: "registered", DigitalPost: true, NemSMS: true},
			contactItem{CVR: sandbox.ExemptCVR, Status: "exempt", NemSMS: true},
			contactItem{CVR: sandbox.UnknownCVR, Status: "unknown", Unlisted: true})

		w.Line.Cut(true)
		w.Pass(24 * time.Hour)
		expectContacts(w.Office, LookupOf(Citizen), registered)
		w.Pass(48 * time.Hour)
		w.Office.Do("POST", LookupPath, LookupOf(Citizen)).Refused(502, "over 3 days ago")
		w.Line.Cut(false)
		expectContacts(w.Office, LookupOf(Citizen), registered)
	})
}

func TestContactsBeyondOneCallAreAllAnsweredDespiteA429(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		var numbers []string
		var want []contactItem
		for i := range 2500 {
			numbers = append(numbers, fmt.Sprintf("310290%04d", i*7919%10_000))
			want = append(want, contactItem{CPR: numbers[i], Status: "registered", DigitalPost: true, NemSMS: true})
		}
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.TooManyRequests, On: sandbox.OpContacts, Times: 2})
		expectContacts(w.Office, LookupOf(numbers...), want...)
		Equal(w, "calls", len(w.Calls(sandbox.OpContacts)), 3+2)
	})
}

func TestContactsAreNeverUnknownBecauseACallFailed(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		for _, kind := range []sandbox.FaultKind{sandbox.DropContact, sandbox.LoseAnswer, sandbox.ServerError,
			sandbox.TooManyRequests, sandbox.Stall, sandbox.Unauthorized} {
			w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpContacts})
			problem := w.Office.Do("POST", LookupPath, LookupOf(Citizen, sandbox.ExemptCPR)).Is(502)
			Equal(w, string(kind)+": the problem quotes a number", strings.Contains(string(problem.Body), Citizen), false)
			w.Sandbox.ClearFaults()
		}
		Equal(w, "paused after a 401", strings.Contains(string(w.Office.Get("/v1/systems").Body), `"paused"`), false)
	})
}
