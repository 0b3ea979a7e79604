//go:build interop

package deploy

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropPromtoolTestsTheAlerts(t *testing.T) {
	promtool := interop.Program(t, "promtool")
	interop.Run(t, promtool, "check", "rules", "--lint-fatal", "prometheus/alerts.yml")
	interop.Run(t, promtool, "test", "rules", "prometheus/alerts_test.yml")
}

func TestInteropEveryDashboardQueryHasDataInPrometheus(t *testing.T) {
	t.Parallel()
	prometheus, metrics, address, dir := interop.Program(t, "prometheus"), rig.Address(t), rig.Address(t), t.TempDir()
	rig.Background(t, "Ctrl-C", exec.Command(rig.Build(t), "demo", "--metrics", metrics))
	settings := filepath.Join(dir, "prometheus.yml")
	rig.Check(t, os.WriteFile(settings, fmt.Appendf(nil, "scrape_configs: [{job_name: postbud, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", metrics), 0o600))
	rig.Background(t, "", exec.Command(prometheus, "--config.file", settings, "--storage.tsdb.path", dir, "--web.listen-address", address))

	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	rig.Check(t, json.Unmarshal([]byte(read(t, "grafana/postbud.json")), &dashboard))
	var queries []string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$system", ".+", "$__rate_interval", "1m").Replace(target.Expr))
		}
	}
	if len(queries) < 20 {
		t.Fatalf("found only %d queries", len(queries))
	}
	// An alert on a metric that does not exist would never fire.
	queries = append(queries, metricName.FindAllString(read(t, "prometheus/alerts.yml"), -1)...)
	for _, query := range queries {
		rig.Await(t, "a number from "+query, time.Minute, func() bool {
			var answer struct {
				Data struct {
					Result []struct{ Value [2]json.RawMessage }
				}
			}
			_ = json.Unmarshal(fetch("http://"+address+"/api/v1/query?query="+url.QueryEscape(query)), &answer) // it may not be up yet
			return len(answer.Data.Result) > 0 && string(answer.Data.Result[0].Value[1]) != `"NaN"`
		})
	}

	scrape := string(fetch("http://" + metrics + "/metrics"))
	lint := exec.Command(interop.Program(t, "promtool"), "check", "metrics")
	lint.Stdin = strings.NewReader(scrape)
	if out, err := lint.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
	manual := read(t, "../docs/operations.md")
	for _, name := range regexp.MustCompile(`# TYPE postbud_(\w+)`).FindAllStringSubmatch(scrape, -1) {
		if !strings.Contains(manual, "`"+name[1]+"`") {
			t.Errorf("docs/operations.md lacks %s", name[1])
		}
	}
}

var metricName = regexp.MustCompile(`postbud_\w+`)

func fetch(url string) []byte {
	resp, err := http.Get(url)
	if err != nil {
		return nil
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return body
}
