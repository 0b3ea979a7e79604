//go:build interop

package release

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
)

var (
	sample = regexp.MustCompile(`(?m)^(postbud_\w+)(.*)$`)
	label  = regexp.MustCompile(`[{,](\w+)="`)
)

// metrics scrapes a gateway that has every optional part. It returns each metric, alone and with each of its labels.
func (tr *tree) metrics(t *testing.T, peer *sandbox) (found []string) {
	backOffice := httptest.NewServer(http.NotFoundHandler())
	defer backOffice.Close()
	webhook := fmt.Sprintf("webhook: {url: %q, secret: %q}, scopes:", backOffice.URL, rig.NewKey())
	g := rig.Serve(t, tr.program, peer.configuration+fmt.Sprintf("endpoints: [{name: sager, url: %q}]\n", backOffice.URL)+
		strings.Replace(rig.Client("borgerservice"), "scopes:", webhook, 1))
	defer g.Stop()
	caller{t, g.Client}.get("/v1/me")
	scraper := caller{t, &client.Client{URL: g.MetricsURL}}
	scraper.await("/metrics", "/v1/me")
	for _, match := range sample.FindAllStringSubmatch(string(scraper.get("/metrics")), -1) {
		found = append(found, match[1])
		for _, name := range label.FindAllStringSubmatch(match[2], -1) {
			found = append(found, match[1]+"{"+name[1]+"}")
		}
	}
	return found
}
