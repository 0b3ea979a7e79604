package transport

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const servedID = "8c2ea15d-61fb-4ba9-9366-42f8b194c114"

var servedHit = fmt.Sprintf(`{"eventTag": %q, "metaProperties": {"messageUUID": %q}}`, TagServed, strings.ToUpper(servedID))

func servedSince(days int) *EventSearch {
	return &EventSearch{Tags: []string{TagServed}, From: time.Now().AddDate(0, 0, -days), To: time.Now()}
}

func TestASearchByTagReadsPastTheTotalAndCoversALongPeriodInWindows(t *testing.T) {
	onWire(t, "two windows", func(t *testing.T, w *wire) {
		var windows []string
		c := w.start(func(out http.ResponseWriter, r *http.Request) {
			query := r.URL.Query()
			page, _ := strconv.Atoi(query.Get("next"))
			windows = append(windows, query.Get("dateFrom")[:10]+" "+query.Get("dateTo")[:10])
			var hits []string
			if page < 11 {
				hits = append(strays(eventPageSize-3), servedHit, validated(servedID), fmt.Sprintf(`{"eventTag": %q, "eventProperties": {"memo-id": %q}}`, TagServed, servedID))
			}
			fmt.Fprintf(out, `{"totalElements": 10000, "next": "%d", "events": [%s]}`, page+1, strings.Join(hits, ","))
		})
		found := map[string]int{}
		for search, more := servedSince(100), true; more; {
			events, again, err := c.NextEvents(t.Context(), search)
			more = must(again, err)
			for _, e := range events {
				found[e.MessageUUID]++
			}
		}
		equal(t, "entries", fmt.Sprint(found), "map["+servedID+":44]")
		equal(t, "windows", strings.Join(slices.Compact(windows), ", "), "1999-09-23 1999-12-20, 1999-12-20 2000-01-01")
	})
}

func TestASearchByTagThatIsCutShortIsAnError(t *testing.T) {
	for name, page := range map[string]string{
		"no total":             `{"events": []}`,
		"no cursor":            `{"totalElements": 5, "events": [` + servedHit + `]}`,
		"an empty page":        `{"totalElements": 5, "next": "a", "events": []}`,
		"a cursor that sticks": `{"totalElements": 5, "next": "a", "events": [` + servedHit + `]}`,
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c, search := w.start(answer(http.StatusOK, page)), servedSince(1)
			_, _, _ = c.NextEvents(t.Context(), search)
			_, _, err := c.NextEvents(t.Context(), search)
			failed(t, err, NoAnswer)
		})
	}
}
