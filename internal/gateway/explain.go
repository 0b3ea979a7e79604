package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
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

// Explain routes a letter as the gateway would, by its stored copy of the organisation or, where it
// has none, by a fresh one. It changes nothing. With no name, the system is the one that the letter is addressed to.
func Explain(ctx context.Context, c *config.Config, name string, h *memo.Header, dial system.Dialer) (e Explanation, err error) {
	candidates := slices.DeleteFunc(slices.Clone(c.Systems), func(s config.System) bool { return s.Receive == "" || name != "" && s.Name != name })
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(s config.System) bool { return s.CVR != string(h.Recipient.ID) })
	}
	if len(candidates) != 1 {
		return e, errors.New("name a system that receives with --system")
	}
	e.System = candidates[0].Name
	router, originalClient := routing.Router{Config: c}, ""
	var org *organisation.Organisation
	if c.Organisation != nil {
		s, err := system.New(&candidates[0], nil, nil, dial, slog.Default())
		if err != nil {
			return e, err
		}
		defer s.Close()
		if org, err = organisation.New(c.Organisation, nil, []*system.System{s}, dial, slog.Default()); err != nil {
			return e, err
		}
		defer org.Close()
	}
	if _, err := store.Peek(ctx, Source(c), c.Encryption.Secrets(), func(r store.Reader) error {
		answered, err := routing.Answered(r, c, e.System, h)
		if answered != nil {
			originalClient = answered.Client
		}
		if err == nil && org != nil {
			router.Chart, err = e.storedChart(r, org)
		}
		return err
	}); err != nil {
		return e, err
	}
	if org != nil {
		if err := e.completeChart(ctx, &router.Chart, org); err != nil {
			return e, err
		}
	}
	e.Routing = router.Route(e.System, h, originalClient)
	return e, nil
}

func (e *Explanation) storedChart(r store.Reader, org *organisation.Organisation) (organisation.Chart, error) {
	fetched, fetchedErr := org.Fetched(r)
	if t := fetched[organisation.PartDirectory]; !t.IsZero() {
		e.Notes = append(e.Notes, fmt.Sprintf("the gateway's copy of the organisation is %v old", time.Since(t).Round(time.Second)))
	}
	chart, err := org.Chart(r)
	return chart, errors.Join(fetchedErr, err)
}

func (e *Explanation) completeChart(ctx context.Context, chart *organisation.Chart, org *organisation.Organisation) (err error) {
	if chart.Directory == nil {
		chart.Directory, err = org.FetchDirectory(ctx)
		if chart.Directory == nil {
			return err
		} else if err != nil {
			e.Notes = append(e.Notes, "users were left out: "+err.Error())
		}
	}
	if chart.ContactPoints == nil {
		if chart.ContactPoints, err = org.FetchContactPoints(ctx); err != nil {
			e.Notes = append(e.Notes, "contact points were left out: "+err.Error())
		}
	}
	return nil
}
