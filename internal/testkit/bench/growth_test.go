//go:build interop

package bench

import (
	"bytes"
	"cmp"
	"database/sql"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/testkit/grown"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
)

var storedLetters = flag.Int("letters", 1_000_000, "how many letters BenchmarkGrowth stores; a multiple of 5,000")

const (
	rareToken = "the-rare-clients-token"
	// rotationSample is how long a key rotation is watched. It is made of commits that are all alike.
	rotationSample = 10 * time.Second
)

// BenchmarkGrowth fills a store, and then times each list and page, a batch, and single letters during each kind of upkeep, and a rename.
func BenchmarkGrowth(b *testing.B) {
	program, sandbox := rig.Build(b), rig.BuildIn(b, rig.CheckOut(b, rig.Releases[0]))
	notices := workload{run: sendBatch}
	corpus := sync.OnceValue(func() letters { return readCorpus(b, "notices", 20_000, asJSON) })
	for _, database := range []string{"sqlite", "postgres"} {
		b.Run(database, func(b *testing.B) {
			newGateway := func(b *testing.B) gateway {
				var url string
				if database == "postgres" {
					url = pgtest.Database(b, pgtest.Start(b).URL)
				}
				return startGateway(b, program, startPeer(b, sandbox), url)
			}
			g := grownGateway{newGateway(b), program}
			g.fill(b)
			b.Run("lists", g.timeLists)
			var empty figures
			b.Run("batch-empty", func(b *testing.B) {
				empty = notices.measure(b, newGateway(b), corpus())
				b.ReportMetric(empty.perSecond, "letters/s")
			})
			b.Run("batch-grown", func(b *testing.B) {
				full := notices.measure(b, g.gateway, corpus())
				b.ReportMetric(full.perSecond, "letters/s")
				if empty.perSecond > 0 { // -bench may have left it out
					b.ReportMetric(full.perSecond/empty.perSecond, "x-speed")
					b.ReportMetric(full.processorMillis/empty.processorMillis, "x-processor")
				}
			})
			b.Run("backup", g.whileWriting(func(b *testing.B) { g.startBackup(b)() }))
			b.Run("retention", g.whileWriting(func(b *testing.B) { g.expire(b, 392) }))
			b.Run("retention-in-backup", g.whileWriting(func(b *testing.B) {
				defer g.startBackup(b)()
				g.expire(b, 384)
			}))
			b.Run("rotation", g.whileWriting(func(b *testing.B) {
				g.reconfigure(b, "keys: [", fmt.Sprintf("keys: [{key: %q}, ", rig.NewKey()))
				time.Sleep(rotationSample)
			}))
			b.Run("rename", func(b *testing.B) { g.reconfigure(b, "{name: office,", "{name: kontor, formerly: [office],") })
		})
	}
}

type grownGateway struct {
	gateway
	program string
}

func (g grownGateway) configFile() string { return filepath.Join(g.Dir, "postbud.yaml") }

func (g grownGateway) edit(b *testing.B, old, new string) {
	text, err := os.ReadFile(g.configFile())
	if err != nil || !bytes.Contains(text, []byte(old)) {
		b.Fatalf("the configuration lacks %q: %v", old, err)
	}
	rig.Check(b, os.WriteFile(g.configFile(), bytes.Replace(text, []byte(old), []byte(new), 1), 0o600))
}

// reconfigure changes the configuration, and waits until the gateway has reloaded it.
func (g grownGateway) reconfigure(b *testing.B, old, new string) {
	g.awaitLog(b, "reloaded the configuration", func() {
		g.edit(b, old, new)
		g.Signal(syscall.SIGHUP)
	})
}

func (g grownGateway) awaitLog(b *testing.B, text string, cause func()) {
	earlier := len(g.Log())
	cause()
	rig.Await(b, text, 10*time.Minute, func() bool {
		time.Sleep(pollPause)
		return bytes.Contains(g.Log()[earlier:], []byte(text))
	})
}

func (g grownGateway) openDatabase(b *testing.B) *sql.DB {
	driver, source := "pgx", g.databaseURL
	if source == "" {
		driver, source = "sqlite", filepath.Join(g.Dir, "data", "postbud.db")
	}
	db, err := sql.Open(driver, source)
	rig.Check(b, err)
	return db
}

func (g grownGateway) fill(b *testing.B) {
	rig.Await(b, "encryption", time.Minute, func() bool { return bytes.Contains(g.Log(), []byte("under the newest encryption key")) })
	g.Stop()
	rig.Check(b, grown.Fill(b.Context(), filepath.Join(g.Dir, "data"), g.databaseURL, grown.Size{Letters: *storedLetters, LargeBatch: *storedLetters / 10}))
	if g.databaseURL != "" {
		db := g.openDatabase(b)
		defer db.Close()
		for _, statement := range []string{"VACUUM ANALYZE", "CHECKPOINT"} { // as the server would have done over the months
			_, err := db.ExecContext(b.Context(), statement)
			rig.Check(b, err)
		}
	}
	syscall.Sync()
	g.edit(b, "clients: [", fmt.Sprintf("retention: {metadata: 999d, audit: 999d}\n"+
		"clients: [{name: %s, token_sha256: %q, systems: [borgerservice], scopes: [read]}, ", grown.RareClient, access.Hash(rareToken)))
	g.Start(b)
}

// page is a request for a list or a page. It is a POST if it has a body.
type page struct{ token, url, body string }

// withFilters returns a list's path with each filter, and with each two.
func withFilters(path string, filters ...string) []string {
	paths := []string{path}
	for i, a := range filters {
		paths = append(paths, path+"?"+a)
		for _, b := range filters[:i] {
			if name, _, _ := strings.Cut(a, "="); !strings.HasPrefix(b, name+"=") {
				paths = append(paths, path+"?"+b+"&"+a)
			}
		}
	}
	return paths
}

func (g grownGateway) pages(b *testing.B) map[string]page {
	first := func(list string) string {
		found, err := client.Call[struct{ Items []struct{ ID string } }](b.Context(), g.Client, client.Request{Method: "GET", Path: list})
		if err != nil || len(found.Items) == 0 {
			b.Fatalf("%s has nothing: %v", list, err)
		}
		return found.Items[0].ID
	}
	day := func(ago int) string { return time.Now().AddDate(0, 0, -ago).Format(time.DateOnly) }
	letter, received := first("/v1/messages?reference=sag-1000"), first("/v1/inbox")
	common := []string{"from=" + day(302), "to=" + day(300), "cursor=2000"}
	letters := withFilters("/v1/messages", append(common, "status=completed", "status=queued", "status=rejected", "status=cancelled", "status=recalled",
		"system=skat", "system="+grown.RareSystem, "errorCode="+grown.CommonCode, "errorCode="+grown.RareCode, "paper=posted", "paper=needed",
		"reference=sag-7", "overdue=true", "dateAtRisk=true", "answers="+received)...)
	paths := slices.Concat(letters,
		withFilters("/v1/inbox", append(common, "status=taken", "status=mailbox", "status=quarantined", "system="+grown.RareSystem, "endpoint="+grown.RareEndpoint, "answers="+letter)...),
		withFilters("/v1/batches", append(common, "status=finished", "status=held", "status=cancelled", "reference=none")...),
		withFilters("/v1/audit", append(common, "action=read", "action=pause", "id="+letter)...),
		strings.Fields(`/v1/events /v1/events?cursor=100000 /v1/messages?from=`+day(2)+` /v1/overview /v1/systems /v1/endpoints /v1/webhooks /v1/print-files /console/ /console/letters
			/console/letters?status=cancelled /console/batches /console/inbox /console/audit /console/approvals /console/paper /console/endpoints`),
		[]string{"/console/letters/" + letter, "/console/inbox/" + received})
	for _, batch := range []string{grown.FinishedBatch, grown.HeldBatch} {
		paths = append(paths, "/v1/batches/"+batch, "/console/batches/"+batch, "/console/letters?batch="+batch, "/v1/messages?batch="+batch+"&row=400")
		for _, path := range letters {
			if !strings.Contains(path, "&") {
				_, filter, _ := strings.Cut(path, "?")
				paths = append(paths, "/v1/messages?batch="+batch+"&"+filter)
			}
		}
	}
	pages := map[string]page{"scrape": {url: g.MetricsURL + "/metrics"}}
	for _, path := range paths {
		pages[path] = page{token: rig.Token, url: g.URL + path}
	}
	for _, path := range []string{"/v1/messages/search", "/v1/inbox/search"} {
		pages[path] = page{rig.Token, g.URL + path, `{"cpr": "3102901234"}`}
	}
	for _, path := range []string{"/v1/messages", "/v1/messages?status=completed", "/v1/batches", "/v1/events", "/v1/events?cursor=1000", "/console/letters"} {
		pages["the rare client's "+path] = page{token: rareToken, url: g.URL + path}
	}
	return pages
}

// timeLists takes the median of three requests for each page, and names the slowest.
func (g grownGateway) timeLists(b *testing.B) {
	took := map[string]time.Duration{}
	for name, p := range g.pages(b) {
		times := []time.Duration{g.time(b, p), g.time(b, p), g.time(b, p)}
		slices.Sort(times)
		took[name] = times[1]
	}
	slowest := slices.SortedFunc(maps.Keys(took), func(a, b string) int { return cmp.Compare(took[b], took[a]) })
	for _, name := range slowest[:9] {
		b.Logf("%v %s", took[name].Round(100*time.Microsecond), name)
	}
	b.ReportMetric(float64(len(took)), "pages")
	b.ReportMetric(took[slowest[len(slowest)/2]].Seconds()*1000, "ms-median")
	b.ReportMetric(took[slowest[0]].Seconds()*1000, "ms-slowest")
}

func (g grownGateway) time(b *testing.B, p page) time.Duration {
	method := http.MethodGet
	if p.body != "" {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(b.Context(), method, p.url, strings.NewReader(p.body))
	if err != nil {
		b.Error(err)
		return 0
	}
	req.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + p.token}}
	began := time.Now()
	resp, err := g.HTTP.Do(req)
	if err != nil {
		b.Error(err)
		return 0
	}
	defer resp.Body.Close()
	if answer, err := io.ReadAll(resp.Body); err != nil || resp.StatusCode >= 300 {
		b.Errorf("%s: %s, %v: %.300s", p.url, resp.Status, err, answer)
	}
	return time.Since(began)
}

// whileWriting returns a benchmark that hands in a letter every 50 ms during some upkeep, and reports the longest wait for an answer.
func (g grownGateway) whileWriting(upkeep func(*testing.B)) func(*testing.B) {
	letter := page{rig.Token, g.URL + "/v1/messages", `{"recipient": {"cpr": "3102901234"}, "subject": "Test", "documents": [{"filename": "a.txt", "content": "SGVq"}]}`}
	return func(b *testing.B) {
		done, stall := make(chan struct{}), make(chan time.Duration)
		go func() {
			for longest := time.Duration(0); ; {
				select {
				case <-time.After(50 * time.Millisecond):
					longest = max(longest, g.time(b, letter))
				case <-done:
					stall <- longest
					return
				}
			}
		}()
		defer func() {
			close(done)
			b.ReportMetric((<-stall).Seconds()*1000, "ms-stall")
		}()
		upkeep(b)
	}
}

// startBackup begins a backup, and returns a function that waits until it has ended.
func (g grownGateway) startBackup(b *testing.B) (wait func()) {
	to := filepath.Join(b.TempDir(), "backup")
	backup := exec.CommandContext(b.Context(), g.program, "store", "backup", "--config", g.configFile(), "-o", to)
	if g.databaseURL != "" {
		backup = exec.CommandContext(b.Context(), interop.Program(b, "pg_dump"), "--file", to, g.databaseURL)
	}
	var printed bytes.Buffer
	backup.Stderr = &printed
	rig.Check(b, backup.Start())
	return func() {
		if err := backup.Wait(); err != nil {
			b.Fatalf("%v: %s", err, &printed)
		}
		time.Sleep(time.Second) // for the checkpoint that follows
	}
}

// expire shortens the retention, and waits until all that is older has been removed and its space given back.
func (g grownGateway) expire(b *testing.B, days int) {
	g.awaitLog(b, "audit events", func() {
		text, err := os.ReadFile(g.configFile())
		rig.Check(b, err)
		_, periods, _ := strings.Cut(string(text), "retention: {")
		periods, _, _ = strings.Cut(periods, "}")
		g.reconfigure(b, periods, fmt.Sprintf("metadata: %dd, audit: %[1]dd", days))
	})
	if g.databaseURL == "" {
		db := g.openDatabase(b)
		defer db.Close()
		rig.Await(b, "the space", 10*time.Minute, func() bool {
			var free int
			return db.QueryRowContext(b.Context(), "PRAGMA freelist_count").Scan(&free) == nil && free == 0
		})
		time.Sleep(time.Second) // for the journal to be emptied
	}
}
