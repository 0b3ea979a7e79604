// Package routing chooses the endpoint of a received letter. It calls nothing, so
// no outage holds post up.
package routing

import (
	"fmt"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/store"
	"github.com/postbud/postbud/memo"
)

// Router applies a configuration's routes.
type Router struct {
	Config *config.Config
}

// Route says where a letter belongs. Asker, if it is not empty, is the client whose letter it answers.
func (r Router) Route(system string, h *memo.Header, asker string) store.Routing {
	if c := r.Config.Client(asker); c != nil && c.ReplyEndpoint != "" {
		return store.Routing{Endpoint: c.ReplyEndpoint, Reason: "it answers a letter from the client " + asker}
	}
	for i, route := range r.Config.Routes {
		if fits(route, system, h) {
			return store.Routing{Endpoint: route.Endpoint, Reason: fmt.Sprintf("routes[%d] fits", i)}
		}
	}
	if e := r.Config.DefaultEndpoint(); e != nil {
		return store.Routing{Endpoint: e.Name, Reason: "no route fits, so it goes to the default endpoint"}
	}
	return store.Routing{Reason: "no route fits, and there is no default endpoint"}
}

func fits(r config.Route, system string, h *memo.Header) bool {
	is := func(wanted, value string) bool {
		return wanted == "" || strings.EqualFold(wanted, strings.TrimSpace(value))
	}
	kle, form := subjects(h)
	return (r.System == "" || r.System == system) && is(string(r.ContactPoint), contactPoint(h)) && is(string(r.MessageCode), h.MessageCode) &&
		(r.KLE == "" || covers(string(r.KLE), kle)) && (r.FORM == "" || covers(string(r.FORM), form))
}

// covers reports whether a key is a prefix of another in whole parts: 00.01 covers 00.01.00, and not 00.010.
func covers(prefix, key string) bool {
	return strings.HasPrefix(key+".", strings.TrimSuffix(prefix, ".")+".")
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
