package contacts_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/contacts"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAMobileNumberIsReadAsPeopleTypeIt(t *testing.T) {
	for _, typed := range []string{`"45203040"`, `"+45 45 20 30 40"`, `"0045 4520-3040"`, `"(+45) 45.20.30.40"`, `"45\u00a020\u202f30\u201340"`,
		`"\u202a+4545203040\u202c\n"`, `"45 45203040"`, `45203040`, `4545203040`, `45203040.0`} {
		if got, err := contacts.ReadMobile(json.RawMessage(typed)); got != "45203040" {
			t.Errorf("%s: got %s, %v", typed, string(got), err)
		}
	}
	for words, values := range map[string][]string{
		"is missing":           {``, `null`, `" "`},
		"another country code": {`"+46 20304050"`, `"0047 20304050"`, `"+20304050"`},
		"8 digits": {`"2030405"`, `"203040506"`, `"10203040"`, `"+45 203040"`, `"3102901234"`, `"2030405o"`, `"20304050, 20304051"`, `"２０３０４０５０"`,
			`-20304050`, `2030405.5`, `2.030405e7`, `true`, `["20304050"]`},
	} {
		for _, typed := range values {
			if _, err := contacts.ReadMobile(json.RawMessage(typed)); err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "2030") {
				t.Errorf("%s: got %v, want %q", typed, err, words)
			}
		}
	}
}

func signedUp(a Answer, changed, verified bool) {
	a.Helper()
	got := Decode[struct {
		Changed      bool
		Registration struct{ NemSMS bool }
	}](a.Is(200))
	Equal(a.World, "changed and verified", [2]bool{got.Changed, got.Registration.NemSMS}, [2]bool{changed, verified})
}

func TestANewNumberIsUnverifiedAndARepeatChangesNothing(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		signedUp(c.SignUp(Citizen, `"+45 20 30 40 50"`), true, false)
		Equal(w, "the contact", w.Sandbox.Contact(Citizen), sandbox.Contact{Status: "REGISTERED", Mobile: "20304050", Version: 1})
		signedUp(c.SignUp(Citizen, `20304050`), false, false)
		w.Sandbox.ChangeContact(Citizen, func(c *sandbox.Contact) { c.Verified = true })
		signedUp(c.SignUp(Citizen, `20304050`), false, true)
		Equal(w, "updates", len(w.Calls(sandbox.OpUpdateContact)), 1)
		signedUp(c.Do("POST", "/v1/contacts/nemsms", `{"cvr": "DK 00000010", "mobileNumber": "20304050"}`), true, false)

		audit := string(w.Operator.Get("/v1/audit?action=nemsms_sign_up").Is(200).Body)
		Equal(w, "audited", strings.Count(audit, sandbox.ContactID(Citizen)), 3)
		for _, private := range []string{Citizen, "20304050"} {
			Equal(w, "shown: "+private, strings.Contains(audit+w.Logged.String(), private), false)
		}
	})
}

func TestASignUpThatCannotBeMadeSaysWhy(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		c.SignUp(sandbox.UnknownCPR, `20304050`).Refused(404, "has nobody with this number")
		c.SignUp(sandbox.ClosedCPR, `20304050`).Refused(409, "is closed")
		c.SignUp("310290123", `20304050`).Refused(422, "10 digits")
		c.SignUp(Citizen, `"112"`).Refused(422, "mobileNumber")
		Equal(w, "updates", len(w.Calls(sandbox.OpUpdateContact)), 0)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.BadRequest, On: sandbox.OpUpdateContact, Times: 1, Code: "danish.mobile.number.invalid"})
		c.SignUp(Citizen, `20304050`).Refused(422, "danish.mobile.number.invalid")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpUpdateContact, Times: 1})
		c.SignUp(Citizen, `20304050`).Refused(502, "nothing was changed")
	})
}

func TestASignUpStartsAgainOnAConflictButNotForEver(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.EditConflict, Times: 5 + 4})
		w.Caller("watcher").SignUp(Citizen, `20304050`).Refused(409, "keeps being changed")
		signedUp(w.Caller("watcher").SignUp(Citizen, `20304050`), true, false)
		Equal(w, "fetches", len(w.Calls(sandbox.OpFetchContact)), 10)
	})
}

func TestALostAnswerToASignUpIsReportedAsWhatIsKnown(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpUpdateContact, Times: 1})
		signedUp(c.SignUp(Citizen, `20304050`), true, false)
		for _, kind := range []sandbox.FaultKind{sandbox.Cut, sandbox.Stall, sandbox.ProxyPage} {
			w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpUpdateContact, Times: 1})
			c.SignUp(Citizen, `30405060`).Refused(502, "nemsms.outcome_unknown")
		}
		signedUp(c.SignUp(Citizen, `30405060`), true, false)
	})
}

func TestALookUpFromTheNightlyListShowsALaterSignUp(t *testing.T) {
	s := WithWatchers()
	s.SFTP, s.PushReceipts = true, false
	Run(t, s, func(w *World) {
		getsNemSMS := func() bool {
			return Decode[Items[struct{ NemSMS bool }]](w.Office.Do("POST", LookupPath, LookupOf(Citizen)).Is(200)).Items[0].NemSMS
		}
		Equal(w, "before", getsNemSMS(), true)
		w.Pass(time.Second)
		w.Caller("watcher").SignUp(Citizen, `20304050`).Is(200)
		Equal(w, "after", getsNemSMS(), false)
		w.NoREST = true
		w.Restart()
		Equal(w, "after a restart", getsNemSMS(), false)
		w.Caller("watcher").SignUp(Citizen, `20304050`).Refused(409, "has only SFTP")
	})
}

func TestADamagedSignUpStopsNoLookUp(t *testing.T) {
	s := WithWatchers()
	s.SFTP, s.PushReceipts = true, false
	Run(t, s, func(w *World) {
		w.Caller("watcher").SignUp(sandbox.ExemptCPR, `20304050`).Is(200)
		w.Caller("watcher").SignUp(Citizen, `20304050`).Is(200)
		w.Damage("sign_ups", "data")
		for range 2 {
			found := Decode[Items[struct{ NemSMS bool }]](w.Office.Do("POST", LookupPath, LookupOf(Citizen)).Is(200)).Items
			Equal(w, "NemSMS, as the sound sign-up left it", found[0].NemSMS, false)
		}
		Equal(w, "warnings", strings.Count(w.Logged.String(), "sign-ups for NemSMS are damaged"), 1)
	})
}
