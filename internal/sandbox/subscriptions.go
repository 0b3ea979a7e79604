package sandbox

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/google/uuid"
)

// SubscriptionKind is what a subscription tells of.
type SubscriptionKind string

// The kinds (4.5.5 and 5.8).
const (
	ContactChanges      SubscriptionKind = "contacts"
	ContactPointChanges SubscriptionKind = "contact-points"
)

const (
	maxSubscriptionSize = 32 << 20
	lateNotification    = time.Minute
)

// Subscription is a system's one subscription of a kind.
type Subscription struct {
	ID      string `json:"id"`
	Version int    `json:"version"`
	URL     string `json:"notificationUrl"`
	// Members are the ids of contacts, or CVR numbers. They are sorted.
	Members    []string `json:"members"`
	Operations []string `json:"operations"`
}

// kindOf returns the kind of subscription that a call is about.
func kindOf(c *call) SubscriptionKind {
	if strings.HasPrefix(c.URL.Path, basePath+"/organisations/") {
		return ContactPointChanges
	}
	return ContactChanges
}

// wire returns the subscription as it reads back, which is not as it was written.
func (sub Subscription) wire(kind SubscriptionKind) node {
	list, field := "singleContactSubscriptions", "contactId"
	if kind == ContactPointChanges {
		list, field = "organisationSubscriptions", "cvrNumber"
	}
	entries := func(field string, values []string) []json.RawMessage {
		all := []json.RawMessage{}
		for _, value := range values {
			all = append(all, jsonAnswer(http.StatusOK, node{"id": sub.ID, "version": 0, field: value}).body)
		}
		return all
	}
	return node{"id": sub.ID, "version": sub.Version, "notificationUrl": sub.URL,
		list: entries(field, sub.Members), "subscriptionOperations": entries("operationType", sub.Operations)}
}

// Subscription returns a system's subscription, which is zero if it has none.
func (s *Sandbox) Subscription(system string, kind SubscriptionKind) Subscription {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.mustFind(system).subscriptions[kind]
}

// Subscribe makes or replaces a system's subscription, as another program that uses the system might.
func (s *Sandbox) Subscribe(system string, kind SubscriptionKind, sub Subscription) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.mustFind(system).subscribe(kind, sub)
}

// subscribe stores a subscription as the next version of the present one. The caller holds Sandbox.mu.
func (sys *system) subscribe(kind SubscriptionKind, sub Subscription) Subscription {
	sub.ID, sub.Version, sub.Members = uuid.NewString(), 0, slices.Sorted(slices.Values(sub.Members))
	if present, ok := sys.subscriptions[kind]; ok {
		sub.ID, sub.Version = present.ID, present.Version+1
	}
	sys.subscriptions[kind] = sub
	return sub
}

func (s *Sandbox) listSubscriptions(c *call) (work, *refusal) {
	return func(time.Time) answer {
		list := []node{}
		if sub, ok := c.system.subscriptions[kindOf(c)]; ok {
			list = append(list, sub.wire(kindOf(c)))
		}
		return jsonAnswer(http.StatusOK, list)
	}, nil
}

func isNotificationURL(address string) bool {
	u, err := url.Parse(address)
	return address == "" || err == nil && u.Scheme == "https" && u.Host != ""
}

// readSubscription reads the body that creates or updates one. It leaves out unknown members with no word (4.5.7, 5.8).
func (s *Sandbox) readSubscription(c *call) (Subscription, *refusal) {
	var body struct {
		NotificationURL                                                               string
		SingleContactSubscriptions, OrganisationSubscriptions, SubscriptionOperations []string
	}
	decoder := json.NewDecoder(io.LimitReader(c.Body, maxSubscriptionSize))
	decoder.DisallowUnknownFields()
	if decoder.Decode(&body) != nil {
		return Subscription{}, refuse(http.StatusBadRequest, "The body must be JSON with notificationUrl, and lists of text")
	} else if !isNotificationURL(body.NotificationURL) {
		return Subscription{}, &refusal{status: http.StatusBadRequest, Code: "url.invalid", Message: "The URL must be https"}
	}
	members, duplicated := body.SingleContactSubscriptions, "contact.id.duplicated"
	unknown := func(id string) bool { return s.contacts.get(numberOf(id)).Status == "" }
	if kindOf(c) == ContactPointChanges {
		members, duplicated = body.OrganisationSubscriptions, "cvr.duplicated"
		unknown = func(cvr string) bool { return cvr != s.systems[0].CVR && cvr != RegionCVR }
	}
	if len(slices.Compact(slices.Sorted(slices.Values(members)))) < len(members) {
		return Subscription{}, &refusal{status: http.StatusBadRequest, Code: duplicated, Message: "A member is given twice"}
	}
	return Subscription{URL: body.NotificationURL, Members: slices.DeleteFunc(members, unknown), Operations: body.SubscriptionOperations}, nil
}

func (s *Sandbox) createSubscription(c *call) (work, *refusal) {
	sub, refused := s.readSubscription(c)
	kind, status := kindOf(c), http.StatusOK
	if kind == ContactPointChanges {
		status = http.StatusCreated
	}
	return func(time.Time) answer {
		if _, taken := c.system.subscriptions[kind]; taken {
			return refuse(http.StatusConflict, "A sender system can have only one subscription").answer()
		}
		return jsonAnswer(status, c.system.subscribe(kind, sub).wire(kind))
	}, refused
}

func (s *Sandbox) updateSubscription(c *call) (work, *refusal) {
	sub, refused := s.readSubscription(c)
	return func(time.Time) answer {
		if refused := s.mayChangeSubscription(c); refused != nil {
			return refused.answer()
		}
		return jsonAnswer(http.StatusOK, c.system.subscribe(kindOf(c), sub).wire(kindOf(c)))
	}, refused
}

func (s *Sandbox) deleteSubscription(c *call) (work, *refusal) {
	return func(time.Time) answer {
		if refused := s.mayChangeSubscription(c); refused != nil {
			return refused.answer()
		}
		delete(c.system.subscriptions, kindOf(c))
		return answer{status: http.StatusNoContent}
	}, nil
}

// mayChangeSubscription checks a call's id and version. The caller holds s.mu.
func (s *Sandbox) mayChangeSubscription(c *call) *refusal {
	present := c.system.subscriptions[kindOf(c)]
	if present.ID != chi.URLParam(c.Request, "id") {
		return refuse(http.StatusNotFound, "The system has no subscription with that id")
	} else if s.takeFault(c, EditConflict).Kind != "" {
		present = c.system.subscribe(kindOf(c), present)
	}
	return checkVersion(c, present.Version, http.StatusPreconditionFailed)
}

// notifySubscribers posts a notification to each subscription that has the member or the operation. One that
// is not taken is not sent again. The caller holds s.mu.
func (s *Sandbox) notifySubscribers(kind SubscriptionKind, member, operation string, body []byte) {
	for _, sys := range s.systems {
		sub := sys.subscriptions[kind]
		_, isMember := slices.BinarySearch(sub.Members, member)
		if sub.URL == "" || !isMember && !slices.Contains(sub.Operations, operation) || s.ctx.Err() != nil {
			continue
		}
		delays := []time.Duration{0}
		switch s.takeFault(&call{}, DropNotifications, DoubleNotifications, LateNotifications).Kind {
		case DropNotifications:
			delays = nil
		case DoubleNotifications:
			delays = []time.Duration{0, s.scaled(time.Second)}
		case LateNotifications:
			delays = []time.Duration{s.scaled(lateNotification)}
		}
		for _, delay := range delays {
			s.running.Go(func() {
				if !s.sleep(time.Now().Add(delay), nil) {
					return
				}
				if err := s.post(sub.URL, "application/json", [][]byte{body}); err != nil {
					s.options.Log.Warn("notification failed", "system", sys.Name, "kind", kind, "error", err)
				} else {
					s.options.Log.Info("notification", "system", sys.Name, "kind", kind)
				}
			})
		}
	}
}

// controlSubscription shows a subscription or, for a PUT, replaces it first.
func (s *Sandbox) controlSubscription(r *http.Request) answer {
	name, kind := chi.URLParam(r, "name"), SubscriptionKind(chi.URLParam(r, "kind"))
	if s.find(name) == nil {
		return noSuchSystem()
	} else if kind != ContactChanges && kind != ContactPointChanges {
		return refuse(http.StatusNotFound, "The kinds are contacts and contact-points").answer()
	}
	if r.Method == http.MethodPut {
		var sub Subscription
		if readControl(r, &sub) != nil || !isNotificationURL(sub.URL) {
			return refuse(http.StatusBadRequest, "Send JSON with an https notificationUrl, members and operations").answer()
		}
		s.Subscribe(name, kind, sub)
	}
	if sub := s.Subscription(name, kind); sub.ID != "" {
		return jsonAnswer(http.StatusOK, sub)
	}
	return refuse(http.StatusNotFound, "The system has no such subscription").answer()
}
