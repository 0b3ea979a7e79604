//go:build interop

package bench

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// peer is a sandbox in a process of its own, at production's rate limit, with one system that sends and is pushed to.
type peer struct {
	// dir holds its certificates, and callback is the address at which a gateway takes pushes.
	dir, callback string
	configuration string
}

func startPeer(b *testing.B, program string) peer {
	p := peer{dir: b.TempDir(), callback: rig.Address(b)}
	printed := rig.Background(b, "receive: push", exec.Command(program, "sandbox", "--quiet", "--dir", p.dir,
		"--listen", "127.0.0.1:0", "--control", "127.0.0.1:0", "--receipt-delay", "0", "--callback", "https://"+p.callback+"/digital-post",
		"--system", "borgerservice=12345678", "--receive", "borgerservice=push"))
	p.configuration = strings.ReplaceAll(printed, "    send: rest\n", "    send: rest\n    poll_interval: 1s\n")
	return p
}

// gateway is a gateway under measurement. It has encryption on.
type gateway struct {
	*rig.Gateway
	peer        peer
	databaseURL string // empty for SQLite
}

func startGateway(b *testing.B, program string, p peer, databaseURL string) gateway {
	configuration := p.configuration + fmt.Sprintf("database_url: %q\nencryption: {keys: [{key: %q}]}\n", databaseURL, rig.NewKey())
	return gateway{rig.Serve(b, program, configuration), p, databaseURL}
}

// storedBytes returns the size of the database, without its journal.
func (g gateway) storedBytes(b *testing.B) (n float64) {
	if g.databaseURL == "" {
		g.Stop() // which moves the journal's pages into the file
		return size(b, filepath.Join(g.Dir, "data", "postbud.db"))
	}
	conn, err := pgx.Connect(b.Context(), g.databaseURL)
	rig.Check(b, err)
	defer conn.Close(b.Context())
	rig.Check(b, conn.QueryRow(b.Context(), `SELECT SUM(pg_total_relation_size(relid))::float8 FROM pg_stat_user_tables`).Scan(&n))
	return n
}

var completedLetters = regexp.MustCompile(`(?m)^postbud_letters\{.*status="completed".*\} (\S+)$`)

// awaitCompleted waits until the gateway's metrics count so many completed letters.
func (g gateway) awaitCompleted(b *testing.B, count int) {
	rig.Await(b, "the receipts", 10*time.Minute, func() bool {
		time.Sleep(pollPause)
		resp, err := http.Get(g.MetricsURL + "/metrics")
		rig.Check(b, err)
		defer resp.Body.Close()
		metrics, err := io.ReadAll(resp.Body)
		rig.Check(b, err)
		line := completedLetters.FindSubmatch(metrics)
		if line == nil {
			return false
		}
		n, err := strconv.ParseFloat(string(line[1]), 64)
		rig.Check(b, err)
		return int(n) >= count
	})
}
