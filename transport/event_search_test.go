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
		"an ignored cursor":    `{"totalElements": 2, "next": "a", "events": [` + servedHit + `]}`,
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

// servedIn reads a search to its end, and counts the entries.
func servedIn(t *testing.T, c *Client) (n int) {
	t.Helper()
	for search, more := servedSince(1), true; more; {
		events, again, err := c.NextEvents(t.Context(), search)
		if err != nil {
			t.Fatalf("after %d entries: %v", n, err)
		}
		n, more = n+len(events), again
	}
	return n
}

func TestASearchByTagEndsThoughTheLogChangesMeanwhile(t *testing.T) {
	type page struct {
		total, hits int
		next        string
	}
	for name, pages := range map[string][]page{
		"an entry shows late, behind the cursor": {{3, 2, "1"}, {4, 1, "2"}, {4, 0, ""}},
		"the same, with no cursor at the end":    {{3, 2, "1"}, {4, 1, ""}},
		"an entry that was read is deleted":      {{5, 2, "1"}, {4, 2, "2"}, {4, 1, "3"}},
		"an entry that was not read is deleted":  {{3, 2, "1"}, {2, 0, ""}},
		"no cursor after a total that stopped":   {{maxHits, maxHits, "1"}, {maxHits, 1, ""}},
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(func(out http.ResponseWriter, r *http.Request) {
				n, _ := strconv.Atoi(r.URL.Query().Get("next"))
				hits := strings.Join(slices.Repeat([]string{servedHit}, pages[n].hits), ",")
				fmt.Fprintf(out, `{"totalElements": %d, "next": %q, "events": [%s]}`, pages[n].total, pages[n].next, hits)
			})
			want := 0
			for _, p := range pages {
				want += p.hits
			}
			equal(t, "entries", servedIn(t, c), want)
		})
	}
}

func TestALogThatCannotSortIsReadInItsOwnOrder(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusInternalServerError} {
		onWire(t, http.StatusText(status), func(t *testing.T, w *wire) {
			refusals := 0
			c := w.start(func(out http.ResponseWriter, r *http.Request) {
				query := r.URL.Query()
				if query.Has("sortFields") {
					refusals++
					answer(status, `{"code": "digital.post.error"}`)(out, r)
					return
				}
				fmt.Fprintf(out, `{"totalElements": 3, "next": "%sa", "events": [%s]}`, query.Get("next"), servedHit)
			})
			equal(t, "entries", servedIn(t, c), 3)
			equal(t, "refusals", refusals, 1)
		})
	}
}
