package api_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestContactsAreLookedUpOnlyAsTheClientsOwnSystem(t *testing.T) {
	reader := fmt.Sprintf("  - {name: reader, token_sha256: %q, systems: [borgerservice], scopes: [read]}", Hash("reader"))
	Run(t, Setup{Clients: reader}, func(w *World) {
		w.Caller("reader").Do("POST", LookupPath, LookupOf(Citizen)).Refused(403, "scope send")
		w.Office.Do("POST", LookupPath+"?system=jobcenter", LookupOf(Citizen)).Refused(422, "one of: borgerservice")
		w.Other.Do("POST", LookupPath, LookupOf(Citizen)).Refused(422, "one of: borgerservice, jobcenter")
		w.Other.Do("POST", LookupPath+"?system=jobcenter", LookupOf(Citizen)).Is(200)
		w.Other.Do("POST", LookupPath, `{"system": "jobcenter", "cvr": ["00000010"]}`).Is(200)
		var asked []string
		for _, call := range w.Calls(sandbox.OpContacts) {
			asked = append(asked, call.System)
		}
		Equal(w, "asked as", strings.Join(asked, " "), "jobcenter jobcenter")
	})
}

func TestContactsInABadRequestAreRefusedBeforeAnyCall(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		bad := w.Office.Do("POST", LookupPath, `{"cpr": ["3102901234", "102901234"], "cvr": ["3102901234"]}`)
		bad.Refused(422, `"cpr[1]"`)
		bad.Refused(422, `"cvr[0]"`)
		Equal(w, "the problem quotes a number", strings.Contains(string(bad.Body), "102901234"), false)
		w.Office.Do("POST", LookupPath, `{"cpr": [3102901234]}`).Refused(422, "text in quotes")
		w.Office.Do("POST", LookupPath, `{"cprs": []}`).Refused(422, "cprs")
		w.Office.Do("POST", LookupPath, `{"cpr": [`).Refused(400, "cut short")
		w.Office.Do("POST", LookupPath, Citizen, "Content-Type", "text/csv").Refused(415, "application/json")
		w.Office.Do("POST", LookupPath, LookupOf(slices.Repeat([]string{Citizen}, 250_001)...)).Refused(413, "at most 250000")
		Equal(w, "calls", len(w.Calls(sandbox.OpContacts)), 0)
	})
}
