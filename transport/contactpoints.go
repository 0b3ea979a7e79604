package transport

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/postbud/postbud/memo"
)

// ContactPoint is an office of an authority's that a letter can be addressed to (5.3).
type ContactPoint struct {
	ID, Name, Description string
	// CVR and Authority are its owner's number and name.
	CVR       memo.ID
	Authority string
	// KLE are the subjects that it is classified under. It is nil if the answer has no list of codes.
	KLE []string
	// MaxMegabytes is the size of the largest MeMo that it takes, or 0 if the answer has none (5.7).
	MaxMegabytes float64
	// MaxAttachments is nil if the answer has no limit.
	MaxAttachments *int
}

// ContactPointQuery selects contact points. An empty field selects all.
type ContactPointQuery struct {
	CVR memo.ID
	// Text is the start of a name or a search term. Search operators in it are dropped.
	Text string
	// All also selects the hidden and the inactive, which takes a privilege (5.5).
	All bool
	// Page counts from 0. Size defaults to 100.
	Page, Size int
}

type organisation struct {
	ID, Name  string
	CVRNumber memo.ID
}

type contactPointCode struct{ Type, Code string }

// limitValue is a number, also in quotes. Any other value is taken as none, so that it does not spoil the page.
type limitValue struct {
	number float64
	given  bool
}

func (l *limitValue) UnmarshalJSON(text []byte) error {
	if n, err := strconv.ParseFloat(strings.Trim(string(text), `"`), 64); err == nil && n >= 0 && n <= math.MaxInt32 {
		*l = limitValue{n, true}
	}
	return nil
}

type contactPointPage struct {
	TotalPages    *int
	ContactPoints []struct {
		ID, Name, Description, OrganisationID string
		// The guide (5.7) has the singular, and another client of the live service has the plural.
		ContactPointCode, ContactPointCodes             []contactPointCode
		MemoSizeThresholdMB, AllowedNumberOfAttachments limitValue
	}
}

// ContactPoints searches the system registry (5.4.2), and reports whether there are more pages.
func (c *Client) ContactPoints(ctx context.Context, q ContactPointQuery) (points []ContactPoint, more bool, err error) {
	path, query := "/contact-points/?", url.Values{"page": {strconv.Itoa(q.Page)}, "size": {strconv.Itoa(cmp.Or(q.Size, 100))}, "active": {"true"}, "visible": {"true"}}
	if q.All {
		query.Del("active")
		query.Del("visible")
		query.Set("visibility", "ALL")
	}
	if text := searchTerm(q.Text); text != "" {
		query.Set("searchTermOrName", text+"*")
	}
	var owners []organisation
	if q.CVR != "" {
		if !q.CVR.Valid(memo.CVR) {
			return nil, false, errors.New("a CVR number has 8 digits")
		}
		owners, err = c.organisations(ctx, url.Values{"cvrNumber": {string(q.CVR)}})
		owners = slices.DeleteFunc(owners, func(o organisation) bool { return o.CVRNumber != q.CVR })
		if err != nil || len(owners) == 0 {
			return nil, false, err
		}
		path = "/organisations/" + url.PathEscape(owners[0].ID) + path
	}
	page, err := fetch[contactPointPage](ctx, c, request{method: http.MethodGet, path: path + query.Encode(), priority: ordinary})
	if err != nil {
		return nil, false, err
	} else if page.TotalPages == nil {
		return nil, false, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("it is not a list of contact points")}
	}
	if q.CVR == "" && len(page.ContactPoints) > 0 {
		var ids []string
		for _, p := range page.ContactPoints {
			ids = append(ids, p.OrganisationID)
		}
		if owners, err = c.organisations(ctx, url.Values{"id": slices.Compact(slices.Sorted(slices.Values(ids))), "size": {strconv.Itoa(len(ids))}}); err != nil {
			return nil, false, err
		}
	}
	for _, p := range page.ContactPoints {
		point := ContactPoint{ID: p.ID, Name: p.Name, Description: p.Description, MaxMegabytes: p.MemoSizeThresholdMB.number}
		if p.AllowedNumberOfAttachments.given {
			point.MaxAttachments = new(int(p.AllowedNumberOfAttachments.number))
		}
		if i := slices.IndexFunc(owners, func(o organisation) bool { return q.CVR != "" || o.ID == p.OrganisationID }); i >= 0 {
			point.CVR, point.Authority = owners[i].CVRNumber, owners[i].Name
		}
		if p.ContactPointCode != nil || p.ContactPointCodes != nil {
			point.KLE = []string{}
		}
		for _, code := range append(p.ContactPointCode, p.ContactPointCodes...) {
			if strings.EqualFold(code.Type, "KLE") {
				point.KLE = append(point.KLE, strings.TrimSpace(code.Code))
			}
		}
		points = append(points, point)
	}
	return points, q.Page+1 < *page.TotalPages, nil
}

func (c *Client) organisations(ctx context.Context, query url.Values) ([]organisation, error) {
	page, err := fetch[struct{ Organisations []organisation }](ctx, c, request{method: http.MethodGet, path: "/organisations/?" + query.Encode(), priority: ordinary})
	return page.Organisations, err
}

// searchTerm removes the search operators (3.3.6) from text, and cuts it so that with a closing * it
// is within the limit of 100 characters.
func searchTerm(text string) string {
	words := []rune(strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`|&!,*?"'“”\`, r) }), " "))
	return string(words[:min(len(words), 99)])
}
