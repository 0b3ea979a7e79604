package organisation

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/testkit/allocs"
)

// serviceThat answers each query as it is told to.
func serviceThat(t *testing.T, answer func(v variables) (status int, body string)) *service {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var asked request
		status, body := 200, `{"access_token": "t", "expires_in": "3600"}`
		if json.NewDecoder(r.Body).Decode(&asked) == nil {
			status, body = answer(asked.Variables)
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	return &service{Organisation: &config.Organisation{TokenURL: server.URL, GraphQLURL: server.URL}, web: server.Client().Transport.(*http.Transport)}
}

func TestAListThatIsNotWholeIsAnError(t *testing.T) {
	const first = `{"data": {"list": {"pageInfo": {"hasNextPage": true, "endCursor": "a"}, "edges": [{"node": {"uuid": "1"}}]}}}`
	page := func(edges string) string {
		return `"data": {"list": {"pageInfo": {"hasNextPage": false}, "edges": ` + edges + `}}`
	}
	for second, words := range map[string]string{
		`{` + page(`[{"node": {"uuid": "2"}}]`) + `}`: "<nil>",
		first:                      "circle",
		`{` + page(`[null]`) + `}`: "holes",
		`{` + page(`null`) + `}`:   "cut short",
		`{"data": {"list": {"pageInfo": {}, "edges": []}}}`:                                                "cut short",
		`{` + page(`[]`) + `, "errors": [{"path": ["list", "edges"], "extensions": {"type": "WARNING"}}]}`: "cut short",
		`{"data": {"list": null}}`:             "no data",
		`{` + page(`[]`):                       "cannot be read",
		`{"errors": [{"message": "om byg1"}]}`: "partial",
	} {
		_, err := list[enhed](t.Context(), serviceThat(t, func(v variables) (int, string) {
			return 200, map[string]string{"": first, "a": second}[v.After]
		}), unitsQuery)
		if text := fmt.Sprint(err); !strings.Contains(text, words) || strings.Contains(text, "byg1") {
			t.Errorf("%s: got %v, want %q", second, err, words)
		}
	}
}

func TestAnErrorThatNamesNoRecordCostsOnlyTheBadOne(t *testing.T) {
	records, err := list[bruger](t.Context(), serviceThat(t, func(v variables) (int, string) {
		start, _ := strconv.Atoi(v.After)
		end, edges, failures := min(start+v.First, 9), []string{}, ""
		for i := start; i < end; i++ {
			edges = append(edges, fmt.Sprintf(`{"node": {"uuid": "%d"}}`, i))
			if i == 4 {
				failures = `{"message": "no"}`
			}
		}
		return 200, fmt.Sprintf(`{"errors": [%s], "data": {"list": {"pageInfo": {"hasNextPage": %t, "endCursor": "%d"}, "edges": [%s]}}}`,
			failures, end < 9, end, strings.Join(edges, ","))
	}), usersQuery)
	got := ""
	for _, b := range records {
		got += b.id()
	}
	if got != "01235678" || err != errHoles {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestOneUserIsChangedOnlyByWhatItsAnswerSays(t *testing.T) {
	user := func(jobs string) string {
		return `[{"uuid": "1", "brugernavn": "n", "tilstand": {"status": "AKTIV"}, "adresser": [], "harMedlemskab": ` + jobs + `}]`
	}
	const job = `{"medlemAf": {"uuid": "new"}, "slut": null}`
	for _, c := range []struct {
		data, kind, path string
		result           lookup
		units            string
	}{
		{user(`[` + job + `]`), "WARNING", `0, "harMedlemskab", 0, "funktionsTypeTitel"`, found, "new"},
		{user(`[]`), "WARNING", `0, "person"`, found, ""},
		{user(`[` + job + `]`), "WARNING", `0, "harMedlemskab", 0, "slut"`, found, "old"},
		{user(`[]`), "WARNING", `"harMedlemskab", "medlemAf"`, found, "old"},
		{user(`[{"medlemAf": null}, ` + job + `]`), "ERROR", `0, "harMedlemskab", 0, "medlemAf"`, found, "newold"},
		{user(`[{"medlemAf": {"uuid": "new"}, "slut": "i morgen"}]`), "WARNING", `0, "person"`, found, "old"},
		{`[null]`, "WARNING", `0`, unclear, "old"},
		{`[null]`, "ERROR", `0, "tilstand"`, unclear, "old"},
		{`[null]`, "ERROR", `0`, gone, "old"},
	} {
		b, result, err := single[bruger](t.Context(), serviceThat(t, func(variables) (int, string) {
			return 200, fmt.Sprintf(`{"data": {"bruger": %s}, "errors": [{"path": ["bruger", %s], "extensions": {"type": %q, "classification": "NotFound"}}]}`, c.data, c.path, c.kind)
		}), userQuery, "1")
		u, fresh := b.user(User{Memberships: []Membership{{Unit: "old"}}})
		units := ""
		for _, m := range u.Memberships {
			units += m.Unit
		}
		if err != nil || result != c.result || units != c.units || fresh == strings.Contains(units, "old") {
			t.Errorf("%+v: got %v, %q, fresh %t, %v", c, result, units, fresh, err)
		}
	}
}

func TestATimeoutHalvesThePageUntilThereIsNoSmaller(t *testing.T) {
	sizes := make(chan int, 20)
	_, err := list[enhed](t.Context(), serviceThat(t, func(v variables) (int, string) {
		sizes <- v.First
		return 408, ""
	}), unitsQuery)
	got := fmt.Sprint(err)
	for len(sizes) > 0 {
		got += fmt.Sprint(" ", <-sizes)
	}
	if got != "OrganisationHent: it answered 408 500 250 125 62 31 15 7 3 1" {
		t.Error(got)
	}
}

func TestTimesAreReadInEachFormThatKOMBITShows(t *testing.T) {
	for _, text := range []string{"2030-07-01T00:00:00.000+02:00", "2030-07-01T00:00+02:00[Europe/Berlin]", "2030-06-30T22:00:00Z", "2030-07-01T00:00:00.000", "2030-07-01"} {
		var m moment
		if err := m.UnmarshalText([]byte(text)); err != nil || !m.time.Equal(time.Date(2030, 6, 30, 22, 0, 0, 0, time.UTC)) {
			t.Errorf("%s: got %v, %v", text, m.time, err)
		}
	}
}

func FuzzAnAnswerIsReadInBoundedMemory(f *testing.F) {
	f.Add(`{"data": {"enheder": {"nodes": [{"uuid": "a"}], "pageInfo": {"hasNextPage": false}}}}`)
	f.Add(`{"data": {"a": [` + strings.Repeat(`{"":0},`, 300_000) + `0]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		allocs.Watch(t, min(len(text), allocs.MiB/2))
		if answer, err := decodeAnswer[response](strings.NewReader(text)); err == nil {
			_, _ = root[connection[enhed]](answer) // any outcome will do, within the bound
		}
	})
}
