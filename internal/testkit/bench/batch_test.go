//go:build interop

package bench

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

// asNDJSON turns a corpus into letter JSON, which leaves the gateway the most work.
func asNDJSON(b *testing.B, dir string) string {
	names, err := filepath.Glob(filepath.Join(dir, "*.xml"))
	rig.Check(b, err)
	out, err := os.Create(filepath.Join(b.TempDir(), "letters.ndjson"))
	rig.Check(b, err)
	w := bufio.NewWriter(out)
	for _, name := range names {
		xml, err := os.Open(name)
		rig.Check(b, err)
		var content []byte
		m, err := memo.Scan(xml, func(_ *memo.File, r io.Reader) (err error) {
			content, err = io.ReadAll(r)
			return err
		})
		rig.Check(b, err)
		xml.Close()
		f := m.Body.Main.Files[0]
		fmt.Fprintf(w, `{"recipient":{"cpr":%q},"subject":%q,"documents":[{"filename":%q,"mediaType":%q,"content":"%s"}]}`+"\n",
			string(m.Header.Recipient.ID), m.Header.Label, f.Filename, f.MediaType, base64.StdEncoding.EncodeToString(content))
	}
	rig.Check(b, w.Flush())
	rig.Check(b, out.Close())
	return out.Name()
}

// BenchmarkBatch times a batch from its first byte until every letter is completed,
// at production's rate limit, with an urgent letter each second.
func BenchmarkBatch(b *testing.B) {
	program := rig.Build(b)
	for _, c := range []struct {
		kind  string
		count int
	}{{"letters", 3000}, {"notices", 10_000}, {"notices", 100_000}} {
		b.Run(fmt.Sprint(c.kind, "-", c.count), func(b *testing.B) {
			dir, _ := corpus(b, c.kind, c.count)
			file := asNDJSON(b, dir)
			for b.Loop() {
				_, configuration := start(b, sandbox.Options{})
				g := rig.Serve(b, program, configuration)
				done, slowest := make(chan struct{}), make(chan time.Duration)
				go func() { slowest <- slowestUrgent(b, g, done) }()
				began := time.Now()
				sendBatch(b, g, file, c.count)
				b.ReportMetric(float64(c.count)/time.Since(began).Seconds(), "letters/s")
				close(done)
				b.ReportMetric(float64((<-slowest).Milliseconds()), "ms-slowest-urgent")
				b.ReportMetric(g.PeakMegabytes(b), "MB-resident")
			}
		})
	}
}

func sendBatch(b *testing.B, g *rig.Gateway, file string, count int) {
	body, err := os.Open(file)
	rig.Check(b, err)
	began := time.Now()
	v, err := client.Call[batch.View](b.Context(), g.Client, client.Request{Method: "POST", Path: "/v1/batches", ContentType: "application/x-ndjson", Body: body})
	rig.Check(b, err)
	b.ReportMetric(time.Since(began).Seconds(), "s-upload")
	rig.Await(b, "the batch", 10*time.Minute, func() bool {
		v, err = client.Call[batch.View](b.Context(), g.Client, client.Request{Method: "GET", Path: "/v1/batches/" + v.ID})
		return err != nil || v.Status == lifecycle.Finished
	})
	if err != nil || v.Counts.Completed != count {
		b.Fatalf("%+v: %v", v.Counts, err)
	}
}

// slowestUrgent returns the longest time from handing in an urgent letter until Digital Post has answered.
func slowestUrgent(b *testing.B, g *rig.Gateway, done <-chan struct{}) (slowest time.Duration) {
	const letter = `{"urgent": true, "recipient": {"cpr": "3102901234"}, "subject": "Haster", "documents": [{"filename": "a.txt", "content": "SGVq"}]}`
	for {
		began := time.Now()
		l, err := client.Call[client.Letter](b.Context(), g.Client,
			client.Request{Method: "POST", Path: "/v1/messages", ContentType: "application/json", Body: strings.NewReader(letter)})
		for err == nil && l.Status == "queued" {
			time.Sleep(10 * time.Millisecond)
			l, err = g.Letter(b.Context(), l.ID)
		}
		slowest = max(slowest, time.Since(began))
		if err != nil {
			b.Error(err)
		}
		select {
		case <-done:
			return slowest
		case <-time.After(time.Second):
		}
	}
}
