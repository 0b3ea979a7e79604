package console

import (
	"maps"
	"net/url"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/web/api"
)

// listing is a page of a list, with the links to other pages of it.
type listing[T any] struct {
	Items []T
	Path  string
	// Query is the filters that are chosen.
	Query url.Values
	Older string
}

// Filter returns the status that is chosen, or "overdue".
func (l listing[T]) Filter() string {
	if l.Query.Has("overdue") {
		return "overdue"
	}
	return l.Query.Get("status")
}

// Paper returns the status on paper that is chosen.
func (l listing[T]) Paper() lifecycle.PaperStatus { return lifecycle.PaperStatus(l.Query.Get("paper")) }

// Tab returns the address of the list with another status, or with "" any. It keeps the days and the batch.
func (l listing[T]) Tab(status string) string {
	q := maps.Clone(l.Query)
	maps.DeleteFunc(q, func(name string, _ []string) bool { return name != "from" && name != "to" && name != "batch" })
	if status == "overdue" {
		q.Set("overdue", "true")
	} else if status != "" {
		q.Set("status", status)
	}
	return strings.TrimSuffix(l.Path+"?"+q.Encode(), "?")
}

// list passes the page's filters on to a list of the API's.
func list[T any](v *pageRequest, page, title, path string, filters ...string) error {
	l := listing[T]{Path: v.URL.Path, Query: url.Values{}}
	for _, name := range append(filters, "from", "to") {
		if value := strings.TrimSpace(v.URL.Query().Get(name)); value != "" {
			l.Query.Set(name, value)
		}
	}
	if l.Query.Has("to") && l.Query.Get("to") < l.Query.Get("from") {
		l.Query["from"], l.Query["to"] = l.Query["to"], l.Query["from"]
	}
	q := maps.Clone(l.Query)
	q.Set("cursor", v.URL.Query().Get("cursor"))
	found, err := get[api.List[T]](v, path+"?limit=50&"+q.Encode())
	if err != nil {
		return err
	}
	l.Items = found.Items
	if found.Next != "" {
		q.Set("cursor", found.Next)
		l.Older = l.Path + "?" + q.Encode()
	}
	return v.render(page, title, l)
}
