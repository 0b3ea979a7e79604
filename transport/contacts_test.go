package transport

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/postbud/postbud/memo"
)

func entryJSON(cpr, status, nemSMS string) string {
	return fmt.Sprintf(`{"cprNumber": %q, "mailboxSubscription": {"publicRegistrationStatus": %q}, "nemSmsSubscription": %s}`, cpr, status, nemSMS)
}

func pageJSON(total int, entries ...string) string {
	return fmt.Sprintf(`{"totalElements": %d, "contacts": [%s]}`, total, strings.Join(entries, ","))
}

var fourNumbers = []memo.ID{"3102000004", "3102000001", "3102000002", "3102000003", "3102000001"}

func TestContactsAreReadFromEveryPageWithNoNumberInAURL(t *testing.T) {
	onWire(t, "short pages", func(t *testing.T, w *wire) {
		pages := []string{
			pageJSON(3, entryJSON("3102000003", "CLOSED", "null"),
				entryJSON("3102000001", "REGISTERED", `{"mobileNumber": "00000000", "verificationTime": null, "confirmedDateTime": null}`)),
			pageJSON(3, entryJSON("3102000002", "EXEMPT", `{"confirmedDateTime": "2021-07-20T10:00:50.004Z"}`)),
		}
		calls := 0
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			equal(t, "call", r.Method+" "+r.RequestURI, "POST /apis/v1/contacts/?isBulkLookup=true")
			equal(t, "body", string(must(io.ReadAll(r.Body))),
				fmt.Sprintf(`{"cprNumber":["3102000001","3102000002","3102000003","3102000004"],"page":%d,"size":1000}`, calls))
			io.WriteString(w, pages[calls])
			calls++
		})
		got, err := c.Contacts(t.Context(), memo.CPR, fourNumbers)
		want := map[memo.ID]Contact{"3102000001": {Registered, false}, "3102000002": {Exempt, true}, "3102000003": {Closed, false}}
		if err != nil || !maps.Equal(got, want) {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
	})
}

func TestAContactAnswerThatDoesNotAddUpIsAnError(t *testing.T) {
	one, two := entryJSON("3102000001", "REGISTERED", "null"), entryJSON("3102000002", "EXEMPT", "null")
	for want, pages := range map[string][]string{
		"not a list of contacts":           {`{}`},
		"unexpected EOF":                   {pageJSON(1, one)[:60]},
		"announces 2 contacts and holds 1": {pageJSON(2, one), pageJSON(2)},
		"announces 1 contacts and holds 2": {pageJSON(1, one, two)},
		"changed between two pages":        {pageJSON(2, one), pageJSON(1)},
		"twice":                            {pageJSON(2, one), pageJSON(2, one)},
		"not asked for":                    {pageJSON(1, entryJSON("3102009999", "EXEMPT", "null"))},
		"documented four":                  {pageJSON(1, `{"cprNumber": "3102000001"}`)},
	} {
		onWire(t, want, func(t *testing.T, w *wire) {
			c := w.start(func(w http.ResponseWriter, r *http.Request) {
				answer(http.StatusOK, pages[0])(w, r)
				pages = pages[1:]
			})
			_, err := c.Contacts(t.Context(), memo.CPR, fourNumbers)
			mentions(t, failed(t, err, NoAnswer), want)
		})
	}
}

func TestASearchOperatorNeverReachesTheContactRegistry(t *testing.T) {
	onWire(t, "wildcard", func(t *testing.T, w *wire) {
		c := w.start(func(http.ResponseWriter, *http.Request) { t.Error("a call was made") })
		_, err := c.Contacts(t.Context(), memo.CPR, []memo.ID{"3102000001", "310200000*"})
		mentions(t, err, "number 1 is not sound")
	})
}
