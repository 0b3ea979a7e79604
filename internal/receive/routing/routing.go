// Package routing chooses the endpoint of a received letter. It makes no network calls, so no outage
// can delay a letter here.
package routing

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/memo"
)

// Router applies a configuration's routes.
type Router struct {
	Config *config.Config
	// Chart is used if the configuration has an organisation.
	Chart organisation.Chart
	// At is when the letter is routed. Zero means now.
	At time.Time
}

// Route says where a letter belongs. If the letter is a reply, repliesTo is the client that sent the
// original; otherwise it is empty.
func (r Router) Route(system string, h *memo.Header, repliesTo string) store.Routing {
	var p organisation.Placement
	if o := r.Config.Organisation; o != nil && o.CVR == cvrOf(r.Config, system) {
		p = r.Chart.Place(h, cmp.Or(r.At, time.Now()))
	}
	endpoint, reason := r.endpoint(system, h, repliesTo, p.Ancestry)
	return store.Routing{Endpoint: endpoint, Unit: p.Unit, Reason: p.Reason.Then(reason)}
}

// Destination returns where a routing sends its letter.
func Destination(r store.Routing) lifecycle.Destination {
	return lifecycle.Destination{Endpoint: r.Endpoint, Withheld: r.Reason.Has(note.WouldCross)}
}

// NeedsOrganisation reports whether a system's post may be routed by unit.
func NeedsOrganisation(c *config.Config, system string) bool {
	return slices.ContainsFunc(c.Routes, func(r config.Route) bool { return r.Unit != "" }) && c.Organisation.CVR == cvrOf(c, system)
}

func (r Router) endpoint(system string, h *memo.Header, repliesTo string, ancestry []store.Unit) (name string, reason note.Note) {
	if c := r.Config.Client(repliesTo); c != nil && MayReach(r.Config, c.ReplyEndpoint, system) {
		return c.ReplyEndpoint, note.AnswersClient.With(repliesTo)
	}
	// A route may name the letter's unit or one above it. Find the nearest unit that has a fitting
	// route: routes for units further up are ignored, even if they come first in the list.
	nearest := slices.IndexFunc(ancestry, func(u store.Unit) bool {
		return slices.ContainsFunc(r.Config.Routes, func(route config.Route) bool { return route.Unit == u.UUID && fits(route, system, h) })
	})
	withheld := ""
	for i, route := range r.Config.Routes {
		switch e := r.Config.Endpoint(route.Endpoint); {
		case !fits(route, system, h):
		case !serves(r.Config, e, system, route.ContactPoint != ""):
			if e.Systems == nil && route.Unit == "" {
				withheld = cmp.Or(withheld, e.Name)
			}
		case route.Unit == "" || nearest == 0 && route.Unit == ancestry[0].UUID:
			return route.Endpoint, note.RouteFits.With(strconv.Itoa(i))
		case nearest > 0 && route.Unit == ancestry[nearest].UUID:
			return route.Endpoint, note.RouteFitsUnitAbove.With(strconv.Itoa(i), ancestry[nearest].Name)
		}
	}
	switch to := Default(r.Config, system); {
	case to.Endpoint != "":
		return to.Endpoint, note.ToDefaultEndpoint.With()
	case withheld != "" || to.Withheld:
		return "", note.WouldCross.With(cmp.Or(withheld, "the default endpoint"))
	}
	return "", note.NoRoute.With()
}

// fits reports whether a letter meets all of a route's conditions, leaving its unit aside.
func fits(r config.Route, system string, h *memo.Header) bool {
	is := func(wanted, value string) bool {
		return wanted == "" || strings.EqualFold(wanted, strings.TrimSpace(value))
	}
	kle, form := subjects(h)
	return (r.System == "" || r.System == system) && is(string(r.ContactPoint), contactPoint(h)) && is(string(r.MessageCode), h.MessageCode) &&
		(r.KLE == "" || organisation.Covers(string(r.KLE), kle) || organisation.Covers(string(r.KLE), organisation.Subject(kle))) &&
		(r.FORM == "" || organisation.Covers(string(r.FORM), form))
}

func contactPoint(h *memo.Header) string {
	if h.Recipient.ContactPoint == nil {
		return ""
	}
	return strings.TrimSpace(h.Recipient.ContactPoint.ID)
}

func subjects(h *memo.Header) (kle, form string) {
	if c := h.ContentData; c != nil && c.KLE != nil {
		kle = strings.TrimSpace(c.KLE.SubjectKey)
	}
	if c := h.ContentData; c != nil && c.FORM != nil {
		form = strings.TrimSpace(c.FORM.TaskKey)
	}
	return kle, form
}
