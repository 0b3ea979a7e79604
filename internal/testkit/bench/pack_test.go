//go:build interop

package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// corpus writes MeMos of a kind, and returns their folder and their size in MB.
func corpus(b *testing.B, kind string, count int) (dir string, megabytes float64) {
	dir = b.TempDir()
	interop.Run(b, interop.Shared(b, "tools/make-corpus"), kind, strconv.Itoa(count), dir)
	entries, err := os.ReadDir(dir)
	rig.Check(b, err)
	for _, e := range entries {
		megabytes += size(b, filepath.Join(dir, e.Name())) / 1e6
	}
	return dir, megabytes
}

func size(b *testing.B, file string) float64 {
	info, err := os.Stat(file)
	rig.Check(b, err)
	return float64(info.Size())
}

// BenchmarkPack takes the best of three runs of each packer. Ours is timed as a whole
// process; the agency's by its own clock, which leaves out the start of Java.
func BenchmarkPack(b *testing.B) {
	program, oracle := rig.Build(b), interop.Shared(b, "tools/bulk-oracle")
	for _, c := range []struct {
		kind  string
		count int
	}{{"letters", 1000}, {"scans", 50}, {"notices", 10_000}} {
		b.Run(c.kind, func(b *testing.B) {
			dir, megabytes := corpus(b, c.kind, c.count)
			ours, theirs := filepath.Join(b.TempDir(), "ours.tar.lzma"), filepath.Join(b.TempDir(), "theirs.tar.lzma")
			best := func(program string, args ...string) (rate float64) {
				for range 3 {
					began := time.Now()
					out := interop.Run(b, program, args...)
					seconds := time.Since(began).Seconds()
					if program == oracle {
						_, err := fmt.Sscan(out, &seconds)
						rig.Check(b, err)
					}
					rate = max(rate, megabytes/seconds)
				}
				return rate
			}
			for b.Loop() {
				agency, postbud := best(oracle, "pack", dir, theirs), best(program, "pack", dir, "-o", ours)
				interop.Run(b, oracle, "list", ours)
				b.ReportMetric(agency, "agency-MB/s")
				b.ReportMetric(postbud, "postbud-MB/s")
				b.ReportMetric(postbud/agency, "times-faster")
				b.ReportMetric(size(b, ours)/size(b, theirs), "times-the-size")
			}
		})
	}
}
