//go:build interop

package release

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
)

// removals are edits of the first release, whose files never change. Each comes with what the guards must say of it.
var removals = []struct {
	file, from, to string
	named          []string
}{
	{"retry/schedule.go", "func Warnings()", "func Warnings(...int)", []string{"./retry.Warnings: changed from func() []time.Duration to func(...int) []time.Duration"}},
	{"internal/api/api.go", `{"DELETE", "/v1/batches/{id}", send, a.cancelBatch, ""},`, "", []string{"route DELETE /v1/batches/{}"}},
	{"internal/api/api.go", `{"POST", digitalPostReceipt, inbox, a.receiptAsDigitalPost, ""},`, "", []string{"route POST /apis/v1/memos/{}/receipt"}},
	{"internal/callback/callback.go", `{"notifications", func`, `{"notices", func`,
		[]string{"route POST /digital-post/{}/notifications", "route POST /digital-post/{}/notifications/"}},
	{"internal/console/console.go", "GET /console/endpoints", "GET /console/ends", []string{"route GET /console/endpoints"}},
	{"cmd/postbud/merge.go", `"hidden-rows"`, `"hidden"`, []string{"command postbud merge --hidden-rows"}},
	{"cmd/postbud/version.go", `Use:   "version"`, `Use: "about"`,
		[]string{"command postbud version", "command postbud version -h", "command postbud version --help"}},
	{"config/config.go", `yaml:"max_delay_days"`, `yaml:"-"`, []string{"key systems.max_delay_days"}},
	{"internal/metrics/gauges.go", `"store_size_bytes"`, `"store_bytes"`, []string{"metric postbud_store_size_bytes"}},
	{"internal/metrics/gauges.go", `, "part", part)`, `, "piece", part)`, []string{"metric postbud_organisation_age_seconds{part}"}},
	{"internal/store/events.go", `"letter.overdue"`, `"letter.late"`, []string{"event letter.overdue"}},
	{"internal/store/batches.go", `BatchStatus = "held"`, `BatchStatus = "waiting"`, []string{"event batch.held"}},
	{"internal/api/endpoints.go", `"webhook_retry"`, `"retry"`, []string{"event audit.webhook_retry"}},
}

// removalsAreNamed shows that each guard can fail, and that it names nothing but what was removed.
func removalsAreNamed(t *testing.T, first *tree) {
	dir := rig.CheckOut(t, rig.Releases[0])
	var want []string
	for _, r := range removals {
		path := filepath.Join(dir, r.file)
		code, err := os.ReadFile(path)
		rig.Check(t, err)
		rig.Check(t, os.WriteFile(path, bytes.Replace(code, []byte(r.from), []byte(r.to), 1), 0o600))
		want = append(want, r.named...)
	}
	edited := build(t, dir)
	got := append(incompatibleChanges(first, edited), namesGone(t, first, edited)...)
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("the guards named\n%q; want\n%q", got, want)
	}
}
