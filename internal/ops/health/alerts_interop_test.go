//go:build interop

package health_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/testkit/interop"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const scrapeInterval = time.Minute

// alerts has the alert of each concern that is not about a call, and how long its rule waits.
var alerts = map[string]struct {
	name string
	wait time.Duration
}{
	"paused":       {"PostbudSystemPaused", 10 * time.Minute},
	"overdue":      {"PostbudReceiptsOverdue", 15 * time.Minute},
	"organisation": {"PostbudOrganisationStale", 15 * time.Minute},
	"paper_failed": {"PostbudPaperUnsettled", time.Hour},
	"rejections":   {"PostbudManyRejected", time.Minute},
	"quarantine":   {"PostbudPostQuarantined", time.Minute},
}

// The gateway is scraped all through each outage, and promtool runs the shipped rules on those scrapes.
func TestInteropEachFaultOfEachCallFiresAnAlertThatClears(t *testing.T) {
	promtool, rules := interop.Program(t, "promtool"), Must(filepath.Abs("../../../deploy/prometheus/alerts.yml"))
	for name, r := range table() {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "test.yml")
			Run(t, r.setup, func(w *World) {
				scrapes := startScraping(w)
				var checks strings.Builder
				check := func(concern string) {
					// The disk is the machine's.
					firing, wait := `absent(ALERTS{alertstate="firing", alertname!="PostbudDiskLow"})`, time.Minute
					if alert, found := alerts[concern]; found {
						firing, wait = fmt.Sprintf(`ALERTS{alertstate="firing", alertname=%q}`, alert.name), alert.wait
					} else if concern != "" {
						firing = fmt.Sprintf(`ALERTS{alertstate="firing", alertname="PostbudCallFailing", call=%q}`, concern)
					}
					w.Pass(wait + scrapeInterval)
					fmt.Fprintf(&checks, "      - {expr: %q, eval_time: %ds, exp_samples: [{labels: '{}', value: 1}]}\n",
						"group("+firing+")", int(time.Since(w.Began).Seconds()))
				}
				for _, o := range r.outages {
					o.play(w, check)
				}
				w.OK(os.WriteFile(file, fmt.Appendf(nil, "rule_files: [%q]\ntests:\n  - interval: %ds\n    input_series:\n%s    promql_expr_test:\n%s",
					rules, int(scrapeInterval.Seconds()), inputSeries(scrapes(), w.Began), &checks), 0o600))
			})
			interop.Run(t, promtool, "test", "rules", file)
		})
	}
}

// startScraping scrapes at each interval from the world's start. Its result stops that, and returns the scrapes.
func startScraping(w *World) (stop func() []string) {
	client := http.Client{Transport: &http.Transport{DialContext: w.Network.DialContext, DisableKeepAlives: true}}
	address, scrapes := w.Gateway.URL(gateway.Metrics)+"/metrics", []string{w.Scrape()}
	ctx, cancel := context.WithCancel(w.Context())
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			job.Sleep(ctx, w.Began.Add(time.Duration(len(scrapes))*scrapeInterval), nil)
			var text []byte // stays empty during a restart
			if resp, err := client.Get(address); err == nil {
				text, _ = io.ReadAll(resp.Body)
				resp.Body.Close()
			}
			scrapes = append(scrapes, string(text))
		}
	})
	return func() []string {
		cancel()
		running.Wait()
		return scrapes
	}
}

// inputSeries writes scrapes in promtool's notation. Its clock starts at zero, so timestamps are counted from the start.
func inputSeries(scrapes []string, start time.Time) string {
	series := map[string][]string{}
	for i, scrape := range scrapes {
		for line := range strings.Lines(scrape) {
			if !strings.HasPrefix(line, "postbud_") {
				continue
			}
			gap := strings.LastIndexByte(line, ' ')
			name, value := line[:gap], Must(strconv.ParseFloat(strings.TrimSpace(line[gap:]), 64))
			if strings.Contains(name, "_timestamp_seconds") {
				value -= float64(start.Unix())
			}
			if series[name] == nil {
				series[name] = make([]string, len(scrapes))
			}
			series[name][i] = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	var text strings.Builder
	for name, values := range series {
		for i := range values {
			values[i] = cmp.Or(values[i], "stale")
		}
		fmt.Fprintf(&text, "      - {series: %q, values: %q}\n", name, strings.Join(values, " "))
	}
	return text.String()
}
