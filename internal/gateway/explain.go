package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/cli/org"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/receive/routing"
	"github.com/postbud/postbud/memo"
)

// Explanation is how a letter would be routed.
type Explanation struct {
	System string `json:"system"`
	store.Routing
	// Notes say how old or incomplete the organisation data behind the result is.
	Notes []string `json:"notes,omitempty"`
}

// Question says which system gets a letter, and when.
type Question struct {
	// System is empty for the one that the letter is addressed to.
	System string
	// At and Known, unless both are zero, ask for the organisation as it was at one time, as that was known at another.
	At, Known org.Moment
}

// Explain routes a letter as the gateway would, by its stored copy of the organisation or, where it
// has none, by a fresh one. It changes nothing.
func Explain(ctx context.Context, c *config.Config, q Question, h *memo.Header, dial system.Dialer) (e Explanation, err error) {
	candidates := slices.DeleteFunc(slices.Clone(c.Systems), func(s config.System) bool { return s.Receive == "" || q.System != "" && s.Name != q.System })
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(s config.System) bool { return s.CVR != string(h.Recipient.ID) })
	}
	if len(candidates) != 1 {
		return e, errors.New("name a system that receives with --system")
	}
	e.System = candidates[0].Name
	router, originalClient := routing.Router{Config: c}, ""
	var copied *organisation.Organisation
	if c.Organisation != nil {
		s, err := system.New(&candidates[0], nil, nil, dial, slog.Default())
		if err != nil {
			return e, err
		}
		defer s.Close()
		if copied, err = organisation.New(c.Organisation, nil, []*system.System{s}, dial, slog.Default()); err != nil {
			return e, err
		}
		defer copied.Close()
	}
	if _, err := store.Peek(ctx, store.SourceOf(c), c.Encryption.Secrets(), func(r store.Reader) error {
		answered, err := routing.Answered(r, c, e.System, h)
		if answered != nil {
			originalClient = answered.Client
		}
		if err == nil && copied != nil {
			router.Chart, err = e.storedChart(r, copied)
		}
		return err
	}); err != nil {
		return e, err
	}
	if q.At != (org.Moment{}) || q.Known != (org.Moment{}) {
		if err := e.goBack(ctx, &router, q, h, dial); err != nil {
			return e, err
		}
	}
	if copied != nil {
		if err := e.completeChart(ctx, &router.Chart, copied); err != nil {
			return e, err
		}
	}
	e.Routing = router.Route(e.System, h, originalClient)
	return e, nil
}

// goBack gives a router the organisation of another time, in place of the gateway's copy.
func (e *Explanation) goBack(ctx context.Context, router *routing.Router, q Question, h *memo.Header, dial system.Dialer) error {
	register, err := org.Open(router.Config, dial)
	if err != nil {
		return err
	}
	defer register.Close()
	router.At = q.At.Valid(time.Now())
	if router.Chart.Directory, err = register.Directory(ctx, q.At, q.Known, h.Recipient.Attention != nil); err != nil {
		return err
	}
	e.Notes = append([]string{"the organisation is that of " + org.Describe(q.At, q.Known, time.Now()) + "; the routes and contact points are today's"}, router.Chart.Directory.Stale...)
	return nil
}

func (e *Explanation) storedChart(r store.Reader, copied *organisation.Organisation) (organisation.Chart, error) {
	fetched, fetchedErr := copied.Fetched(r)
	if t := fetched[organisation.PartDirectory]; !t.IsZero() {
		e.Notes = append(e.Notes, fmt.Sprintf("the gateway's copy of the organisation is %v old", time.Since(t).Round(time.Second)))
	}
	chart, err := copied.Chart(r)
	return chart, errors.Join(fetchedErr, err)
}

func (e *Explanation) completeChart(ctx context.Context, chart *organisation.Chart, copied *organisation.Organisation) (err error) {
	if chart.Directory == nil {
		chart.Directory, err = copied.FetchDirectory(ctx)
		if chart.Directory == nil {
			return err
		} else if err != nil {
			e.Notes = append(e.Notes, "users were left out: "+err.Error())
		}
	}
	if chart.ContactPoints == nil {
		if chart.ContactPoints, err = copied.FetchContactPoints(ctx); err != nil {
			e.Notes = append(e.Notes, "contact points were left out: "+err.Error())
		}
	}
	return nil
}
