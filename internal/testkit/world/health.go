package world

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/ops/health"
)

// Scrape returns the metrics as Prometheus gets them.
func (w *World) Scrape() string {
	w.Helper()
	return string(w.RoundTrip(&http.Transport{DialContext: w.Network.DialContext, DisableKeepAlives: true},
		Must(http.NewRequest("GET", w.Gateway.URL(gateway.Metrics)+"/metrics", nil))).Is(200).Body)
}

// MetricsAre checks that the metrics have the given lines and no personal data. A line is written without
// the prefix "postbud_", and SYS in it stands for the label of borgerservice.
func (w *World) MetricsAre(lines ...string) {
	w.Helper()
	text := w.Scrape()
	for _, line := range lines {
		name, _, _ := strings.Cut(strings.Fields(line)[0], "{")
		if !strings.Contains(text, "\npostbud_"+strings.ReplaceAll(line, "SYS", `system="borgerservice"`)+"\n") {
			w.Errorf("the metrics lack %s, and have %q", line, regexp.MustCompile(`(?m)^postbud_`+name+`.*`).FindAllString(text, -1))
		}
	}
	if found := regexp.MustCompile(`"[^"]*(3102\d{6}|Afgørelse|[0-9a-f]{8}-)`).FindString(text); found != "" {
		w.Errorf("a label holds %s", found)
	}
}

// Overview fetches the overview. It leaves out a concern about the disk, which is the machine's and not the test's.
func (w *World) Overview() health.Overview {
	w.Helper()
	o := Decode[health.Overview](w.Operator.Get("/v1/overview").Is(200))
	o.Concerns = slices.DeleteFunc(o.Concerns, func(c health.Concern) bool { return c.Kind == "disk" })
	return o
}

// ConcernsAre checks the overview's concerns, each as its severity and kind.
func (w *World) ConcernsAre(want string) health.Overview {
	w.Helper()
	o, got := w.Overview(), []string{}
	for _, c := range o.Concerns {
		got = append(got, fmt.Sprint(c.Severity, " ", c.Kind))
	}
	Equal(w, "concerns", strings.Join(got, ", "), want)
	Equal(w, "flowing", o.Flowing, !strings.Contains(want, "critical"))
	w.SignIn("operator").Open("").Is(200)
	return o
}
