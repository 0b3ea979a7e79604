// Package callback is the listener that Digital Post and Beskedfordeler call. Only a pinned client
// certificate gets through the handshake (16.1.5).
package callback

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/formdata"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// Callback holds what the handlers need.
type Callback struct {
	Config *config.Config
	// Each caller has its own pinned certificates, which are accepted only on that caller's routes.
	DigitalPost Pins
	// Beskedfordeler has the pins of each section of the configuration, which are good for that section's events.
	Beskedfordeler map[beskedfordeler.Section]Pins
	Events         *beskedfordeler.Dispatcher
	Inbox          *inbox.Inbox
	Outbox         *outbox.Outbox
	Store          *store.Store
	Outcomes       *health.Callbacks
	Log            *slog.Logger
}

// Router returns the listener's routes. Each answers 200 once what it was given is on disk.
func (c *Callback) Router() http.Handler {
	router := chi.NewRouter()
	receives := func(s *config.System) bool { return s.Receive != "" }
	subscribes := (*config.System).HasREST
	for _, route := range []struct {
		name    string
		accepts func(*config.System) bool
		limit   int64
		handle  func(r *http.Request, system string, body io.Reader) error
	}{
		// A pushed letter is accepted even if the system is configured to fetch its letters: refusing it could lose it.
		{"memos", receives, memo.MaxReadSize, c.memo},
		{"notifications", func(s *config.System) bool { return receives(s) && s.Receive != config.Push }, receipts.MaxSize, c.notification},
		{"receipts", func(s *config.System) bool { return s.Send != "" }, receipts.MaxSize, c.receipt},
		{string(transport.ContactChanges), subscribes, receipts.MaxSize, c.contactChanged},
		{string(transport.ContactPointChanges), subscribes, receipts.MaxSize, c.contactPointChanged},
	} {
		handler := c.pinned(c.DigitalPost, func(w http.ResponseWriter, r *http.Request) error {
			s := c.system(r.PathValue("system"))
			if s == nil || !route.accepts(s) {
				return fault.New(fault.NotFound, "", "no system of that name takes "+route.name+"; check the address in Administrativ Adgang")
			}
			body, err := httpd.Body(w, r, route.limit)
			if err != nil {
				return err
			}
			return route.handle(r, s.Name, body)
		})
		router.Post("/digital-post/{system}/"+route.name, handler)
		router.Post("/digital-post/{system}/"+route.name+"/", handler)
	}
	router.Post("/beskedfordeler", c.pinned(c.eventPins(), c.event))
	// Beskedfordeler may try the address with HEAD.
	router.Head("/beskedfordeler", c.pinned(c.eventPins(), func(http.ResponseWriter, *http.Request) error { return nil }))
	// The path is not logged, since it may hold anything.
	stray := c.pinned(slices.Concat(c.DigitalPost, c.eventPins()), func(http.ResponseWriter, *http.Request) error {
		return fault.New(fault.NotFound, "", "no such path; the paths are /digital-post/SYSTEM/memos, /notifications, /receipts, /contacts and /contact-points, and /beskedfordeler")
	})
	router.NotFound(stray)
	router.MethodNotAllowed(func(w http.ResponseWriter, r *http.Request) {
		c.Outcomes.Add(health.CallbackRefused)
		c.Log.Warn("a callback was refused", "reason", "the method is not POST")
		w.Header().Set("Allow", http.MethodPost)
		w.WriteHeader(http.StatusMethodNotAllowed)
	})
	return router
}

// system returns the system with a name or a former name, or nil. Digital Post calls the old address until it is changed there.
func (c *Callback) system(name string) *config.System {
	for i, s := range c.Config.Systems {
		if s.Name == name || s.Formerly.Has(name) {
			return &c.Config.Systems[i]
		}
	}
	return nil
}

// pinned runs handle only for a caller that shows one of the pinned certificates, and counts how the call ended.
func (c *Callback) pinned(pins Pins, handle func(http.ResponseWriter, *http.Request) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := fault.New(fault.Forbidden, "", "this certificate is not pinned for this route")
		if r.TLS != nil && pins.admit(*r.TLS) {
			err = handle(w, r)
		}
		switch f := fault.From(err); {
		case err == nil:
			c.Outcomes.Add(health.CallbackOK)
			return
		case f != nil:
			c.Outcomes.Add(health.CallbackRefused)
			c.Log.Warn("a callback was refused", "route", r.Pattern, "reason", f.Error())
		default:
			c.Outcomes.Add(health.CallbackFailed)
		}
		httpd.Fail(w, r, err, c.Log)
	}
}

// memo takes a received letter, either as raw XML or as a file in a multipart form, which is what Digital Post's
// reference recipient system accepts.
func (c *Callback) memo(r *http.Request, system string, body io.Reader) error {
	id := r.URL.Query().Get("memo-message-uuid")
	if media, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media == "multipart/form-data" {
		part, err := letterPart(formdata.NewReader(body, parameters["boundary"]))
		if err != nil {
			return err
		}
		body = part
		if id == "" {
			id = strings.TrimSuffix(part.FileName(), ".xml")
		}
	}
	if !memo.IsUUID(id) {
		id = ""
	}
	// Digital Post hangs up after 10 seconds. Finish storing a letter that has arrived whole even then: otherwise, on
	// a slow disk, every resend would be cut off in the same way.
	err := c.Inbox.Receive(context.WithoutCancel(r.Context()), system, id, body)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fault.New(fault.Malformed, "", "the form has been cut short")
	}
	return err
}

func letterPart(form *formdata.Reader) (*multipart.Part, error) {
	for {
		part, err := form.NextPart()
		if err != nil {
			return nil, fault.New(fault.Malformed, "file", "is missing from the form, or the form is not well formed")
		}
		if part.FormName() == "file" || part.FileName() != "" {
			return part, nil
		}
	}
}

func (c *Callback) notification(r *http.Request, system string, body io.Reader) error {
	text, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	return c.Inbox.Notify(r.Context(), system, text)
}

func (c *Callback) receipt(r *http.Request, system string, body io.Reader) error {
	receipt, err := receipts.Parse(body)
	if err != nil {
		// Leave out the parser's error, which may quote personal data from the body.
		return fault.New(fault.Malformed, "", "the body is not a receipt in JSON or XML with a receiptStatus")
	}
	return c.Outbox.Record(r.Context(), system, receipt)
}
