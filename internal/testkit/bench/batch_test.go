//go:build interop

package bench

import (
	"flag"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/pgtest"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/memo"
)

var scale = flag.Float64("scale", 1, "multiply the number of letters in BenchmarkAgainstRelease by this")

// workload is a kind of letter, and a way to hand it in.
type workload struct {
	name, corpus string
	count        int
	form         func(m *memo.Message, xml, file []byte) []byte
	run          func(*testing.B, gateway, letters)
	// urgent is set if urgent letters are timed meanwhile.
	urgent bool
}

var workloads = []workload{
	{"scans", "scans", 200, asJSON, sendBatch, true},
	{"letters", "letters", 2500, asJSON, sendBatch, true},
	{"leaflet", "letters", 150, withLeaflet, sendBatch, true},
	{"notices", "notices", 15_000, asJSON, sendBatch, true},
	{"single", "notices", 7500, asJSON, sendEach, false},
	{"pushed", "notices", 5000, asReceived, pushEach, false},
}

// figures are what one gateway did with one workload. The second and the last are for each letter.
type figures struct {
	perSecond, processorMillis, residentMegabytes, urgentMillis, storedBytes float64
}

// measure runs a workload. It leaves storedBytes unset.
func (w workload) measure(b *testing.B, g gateway, l letters) figures {
	done, slowest := make(chan struct{}), make(chan time.Duration, 1)
	if w.urgent {
		go func() { slowest <- slowestUrgent(b, g, done) }()
	} else {
		slowest <- 0
	}
	began, used := time.Now(), g.ProcessorTime(b)
	w.run(b, g, l)
	took, n := time.Since(began), float64(len(l.each))
	close(done)
	return figures{perSecond: n / took.Seconds(), processorMillis: (g.ProcessorTime(b) - used).Seconds() * 1000 / n,
		urgentMillis: (<-slowest).Seconds() * 1000, residentMegabytes: g.PeakMegabytes(b)}
}

func (f figures) report(b *testing.B, l letters) {
	b.ReportMetric(f.perSecond, "letters/s")
	b.ReportMetric(f.processorMillis, "ms-processor")
	b.ReportMetric(f.residentMegabytes, "MB-resident")
	b.ReportMetric(f.storedBytes, "B-stored")
	b.ReportMetric(f.storedBytes*float64(len(l.each))/l.fileBytes, "x-main-file")
	if f.urgentMillis > 0 {
		b.ReportMetric(f.urgentMillis, "ms-urgent")
	}
}

// BenchmarkAgainstRelease gives each workload to the first release and then to the working tree, each with an
// empty store, and with that release's sandbox as its peer.
func BenchmarkAgainstRelease(b *testing.B) {
	release, today := rig.BuildIn(b, rig.CheckOut(b, rig.Releases[0])), rig.Build(b)
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			l := readCorpus(b, w.corpus, int(float64(w.count)**scale), w.form)
			for _, database := range []string{"sqlite", "postgres"} {
				run := func(b *testing.B, program string) (f figures) {
					for b.Loop() {
						var url string
						if database == "postgres" {
							url = pgtest.Database(b, pgtest.Start(b).URL)
						}
						g := startGateway(b, program, startPeer(b, release), url)
						f = w.measure(b, g, l)
						f.storedBytes = g.storedBytes(b) / float64(len(l.each))
					}
					f.report(b, l)
					return f
				}
				var old figures
				b.Run(database+"/release", func(b *testing.B) { old = run(b, release) })
				b.Run(database+"/today", func(b *testing.B) {
					now := run(b, today)
					if old.perSecond > 0 { // -bench may have left the release out
						b.ReportMetric(now.perSecond/old.perSecond, "x-speed")
						b.ReportMetric(now.processorMillis/old.processorMillis, "x-processor")
					}
				})
			}
		})
	}
}
