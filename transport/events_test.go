package transport

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/postbud/postbud/receipts"
)

const otherUUID = "00000000-0000-4000-8000-000000000002"

func validated(id string) string {
	return fmt.Sprintf(`{"eventTag": "MEMO_SEND_VALIDATED", "metaProperties": {"messageUUID": %q}}`, id)
}

func strays(n int) []string { return slices.Repeat([]string{`{}`}, n) }

// eventLog pages through the hits of the quoted UUIDs that a search names. Its total stops at 10,000 (3.3.3).
func eventLog(hits map[string][]string, cursor bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query, next := r.URL.Query(), ""
		var found []string
		for _, term := range query["metaProperties.messageUUID"] {
			id, _ := strconv.Unquote(term)
			found = append(found, hits[id]...)
		}
		start, _ := strconv.Atoi(query.Get("next"))
		if query.Has("page") {
			start = must(strconv.Atoi(query.Get("page"))) * eventPageSize
		}
		if query.Has("page") && (start >= maxHits || query.Has("next")) {
			w.WriteHeader(http.StatusBadRequest)
		}
		end := min(start+eventPageSize, len(found))
		if cursor {
			next = strconv.Itoa(end)
		}
		fmt.Fprintf(w, `{"totalElements": %d, "next": %q, "events": [%s]}`, min(len(found), maxHits), next, strings.Join(found[min(start, end):end], ","))
	}
}

func TestStrayHitsHideNoLettersEntries(t *testing.T) {
	ours, theirs := []string{validated(strings.ToUpper(messageUUID))}, []string{validated(otherUUID)}
	for name, test := range map[string]struct {
		first, second []string
		cursor        bool
		want          string
	}{
		"nothing":            {nil, nil, true, ""},
		"an unknown letter":  {[]string{validated(transmissionID[:35] + "f"), validated(messageUUID[:8]), validated("")}, theirs, true, "2:accepted"},
		"other shapes":       {[]string{`null`, `7`, `"x"`, `[]`, `{"metaProperties": []}`, `{"metaProperties": {"messageUUID": 7}}`, ours[0]}, nil, true, "1:accepted"},
		"odd fields in ours": {[]string{`{"eventTime": 1, "eventProperties": [], "metaProperties": {"recipient": 1, "title": {}, "messageUUID": "` + messageUUID + `"}, "eventTag": "MEMO_EXTRACTED"}`}, nil, true, "1:arrived"},
		"pages of strays":    {append(strays(2500), ours...), theirs, true, "1:accepted 2:accepted"},
		"too many together":  {append(strays(6000), ours...), append(strays(6000), theirs...), true, "1:accepted 2:accepted"},
		"too many for one":   {append(strays(12_000), ours...), theirs, true, "1:accepted 1:incomplete 2:accepted"},
		"no cursor":          {slices.Concat(strays(9000), ours, strays(3000), ours), theirs, false, "1:accepted 1:incomplete 2:accepted"},
		"past all reach":     {append(strays(60_000), ours...), theirs, true, "1:incomplete 2:accepted"},
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(eventLog(map[string][]string{messageUUID: test.first, otherUUID: test.second}, test.cursor))
			events, err := c.Events(t.Context(), []string{messageUUID, otherUUID})
			equal(t, "error", err, nil)
			var got []string
			for _, e := range events {
				got = append(got, map[string]string{strings.ToLower(messageUUID): "1:", otherUUID: "2:"}[e.MessageUUID]+string(e.Outcome))
			}
			equal(t, "events", strings.Join(got, " "), test.want)
		})
	}
}

func TestASearchThatIsCutShortIsAnError(t *testing.T) {
	for name, body := range map[string]string{
		"no total":         `{"events": []}`,
		"a negative total": `{"totalElements": -1, "events": []}`,
		"missing hits":     `{"totalElements": 3, "events": []}`,
		"not a list":       `{"totalElements": 0, "events": {}}`,
		"broken off":       `{"totalElements": 1, "events": [` + validated(messageUUID),
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			_, err := w.start(answer(200, body)).Events(t.Context(), []string{messageUUID})
			failed(t, err, NoAnswer)
		})
	}
}

func TestARefusalInTheLogGetsACodeOnlyIfItsMessageTells(t *testing.T) {
	for message, want := range map[string]string{
		"Recipient with CPR 3102000001 is exempt":                 "recipient.is.exempt",
		"Recipient with CVR 00000002\n is CLOSED":                 "recipient.is.closed",
		"Recipient with CPR 3102000003 does not exist":            "recipient.not.found",
		"Sender with CVR 00000003 does not exist":                 "sender.not.found",
		"Organisation with CVR 00000003 does not exist":           "",
		"The cpr number: 31 is incorrect":                         "",
		"They do not have a mailbox":                              "recipient.mailbox.not.found",
		"They do not have a mailbox or default system":            "recipient.mailbox.and.default.recipient.system.not.found",
		"Filen 'not been activated.html' indeholder kommentarer.": "",
		"Something new": "",
	} {
		var e eventEntry
		e.Tag, e.Event.Status, e.Event.Error = "BUSINESS_RECEIPT_SENT", "INVALID", message
		equal(t, message, e.logged().ErrorCode, want)
	}
	for code := range codeFragments {
		_, listed := receipts.Explain(code)
		equal(t, code+" is listed", listed, true)
	}
}
