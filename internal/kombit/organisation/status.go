package organisation

import (
	"errors"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

// Status is what is wrong with the copy, apart from its age.
type Status struct {
	// Stale names, for each part, the pieces of it that the latest read did not give in full.
	Stale map[string][]string
	// LostRoutes are the indexes of the routes whose unit is unknown or has ended.
	LostRoutes []int
}

// Status returns what is wrong with the copy, and with routes by it.
func (o *Organisation) Status(r store.Reader, routes []config.Route) (Status, error) {
	chart, chartErr := o.Chart(r)
	pointsStale, staleErr := o.pointsStale.read(r)
	s := Status{Stale: map[string][]string{}, LostRoutes: chart.LostRoutes(routes, time.Now())}
	if chart.Directory != nil {
		s.Stale[PartDirectory] = chart.Directory.Stale
	}
	if pointsStale.value {
		s.Stale[PartContactPoints] = []string{"KLE subjects"}
	}
	return s, errors.Join(chartErr, staleErr)
}

// LostRoutes returns the indexes of the routes that get no post, since their unit is unknown or has ended.
func (c Chart) LostRoutes(routes []config.Route, now time.Time) (lost []int) {
	for i, route := range routes {
		if route.Unit != "" && c.Directory != nil && !c.Directory.Open(route.Unit, now) {
			lost = append(lost, i)
		}
	}
	return lost
}
