package doctor

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/organisation"
)

func (e *checker) organisation(c *config.Config) {
	org, err := organisation.New(c.Organisation, nil, nil, e.dial, slog.New(slog.DiscardHandler))
	if err != nil {
		e.result(err, "", "correct the organisation section, or the file that is named")
		return
	}
	defer org.Close()
	var chart organisation.Chart
	if c.Organisation.UnitsFile != "" {
		chart.Directory, _ = org.FetchDirectory(e.ctx) // New has read it
		e.ok(fmt.Sprintf("the exports have %d units", len(chart.Directory.Units)))
	} else {
		e.result(org.Reach(e.ctx), "KOMBIT gives a token, and answers about units and users", "check token_url, graphql_url and ca_file, and that firewalls let the calls out")
		// Ignore the error: the check of the store reports it.
		_, _ = readStore(e.ctx, c, func(r store.Reader) (err error) {
			chart, err = org.Chart(r)
			return err
		})
	}
	for _, i := range chart.LostRoutes(c.Routes, time.Now()) {
		e.warn(fmt.Sprintf("routes[%d] names a unit that the organisation does not have", i), "it may have closed; name the unit that has taken over")
	}
	if d := chart.Directory; d != nil && len(d.Stale) > 0 {
		e.warn("KOMBIT's latest answers did not give all of the "+strings.Join(d.Stale, " and "), "the gateway's log says why; the last good values are in use")
	}
}
