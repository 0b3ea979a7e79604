package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
)

func checkQuery(r *http.Request, known []string) error {
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return fault.New(fault.Malformed, "", "the URL's query is not well formed; percent-encode its values")
	}
	for name, given := range values {
		switch {
		case !slices.Contains(known, name):
			return fault.New(fault.Malformed, fmt.Sprintf("%.40s", name), fmt.Sprintf("is not a parameter of this route, which takes %v", known))
		case len(given) > 1:
			return fault.New(fault.Malformed, name, "is given twice; remove one")
		case !compose.IsLabel(given[0]) || given[0] == "" && name != "cursor":
			return fault.New(fault.Malformed, name, "must be 1 to 256 characters of UTF-8")
		}
	}
	return nil
}

// query reads a call's parameters, and keeps the first mistake.
type query struct {
	url.Values
	err error
}

func (c call) query() *query { return &query{Values: c.URL.Query()} }

// require notes a mistake in the named parameter, unless holds is true.
func (q *query) require(holds bool, name, otherwise string) {
	if !holds && q.err == nil {
		q.err = fault.New(fault.Malformed, name, otherwise)
	}
}

func (q *query) flag(name string) bool {
	value, err := strconv.ParseBool(q.Get(name))
	q.require(err == nil || !q.Has(name), name, "must be true or false")
	return value
}

func (q *query) number(name string, least, most, fallback int) int {
	if !q.Has(name) {
		return fallback
	}
	n, err := strconv.Atoi(q.Get(name))
	q.require(err == nil && least <= n && n <= most, name, fmt.Sprintf("must be a number from %d to %d", least, most))
	return n
}

func (q *query) limit() int { return q.number("limit", 1, 1000, 100) }

func (q *query) cursor() int64 {
	n, err := strconv.ParseInt(q.Get("cursor"), 10, 64)
	q.require(err == nil && n >= 0 || q.Get("cursor") == "", "cursor", "must be the next of an earlier page")
	return n
}

// period reads the parameters from and to, which are days in Denmark. Both days count.
func (q *query) period() (p store.Period) {
	day := func(name string) time.Time {
		t, err := time.ParseInLocation(time.DateOnly, q.Get(name), memo.Denmark())
		q.require(err == nil, name, "must be a date such as 2026-12-24")
		return t
	}
	if q.Has("from") {
		p.From = day("from")
	}
	if q.Has("to") {
		p.Until = day("to").AddDate(0, 0, 1)
		q.require(p.From.Before(p.Until), "to", "must not be before from")
	}
	return p
}

func choice[T ~string](q *query, name string, allowed []T) T {
	value := T(strings.ToLower(q.Get(name)))
	q.require(value == "" || slices.Contains(allowed, value), name, fmt.Sprintf("must be one of %v", allowed))
	return value
}

// List is a page of a list. Next is empty on the last.
type List[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next"`
}

// maxPageSize ends a page early, in bytes of JSON. One received letter can have megabytes of metadata.
const maxPageSize = 4 << 20

// page makes a page from up to limit+1 rows; the one too many shows that there are more.
func page[Row, Item any](rows []Row, limit int, seq func(Row) int64, show func(Row) (Item, error)) (List[Item], error) {
	result := List[Item]{Items: []Item{}}
	if len(rows) > limit {
		rows = rows[:limit]
		result.Next = strconv.FormatInt(seq(rows[limit-1]), 10)
	}
	size := 0
	for i, row := range rows {
		if size > maxPageSize {
			result.Next = strconv.FormatInt(seq(rows[i-1]), 10)
			break
		}
		item, err := show(row)
		if err != nil {
			return result, err
		}
		text, err := json.Marshal(item)
		if err != nil {
			return result, err
		}
		size += len(text)
		result.Items = append(result.Items, item)
	}
	return result, nil
}

// smallJSON reads a call's body, which may have at most limit bytes.
func smallJSON[T any](c call, limit int64) (value T, err error) {
	body, err := httpd.Body(c.w, c.Request, limit)
	if err != nil {
		return value, err
	}
	text, err := io.ReadAll(body)
	if err == nil {
		err = compose.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &value)
	}
	return value, err
}
