//go:build interop

package bench

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
	"golang.org/x/sync/errgroup"
)

const (
	// connections is how many calls are made at once, where each letter has its own.
	connections = 16
	// pollPause keeps the benchmark's own questions a small part of the gateway's work.
	pollPause = 80 * time.Millisecond
)

// letters is a corpus, ready to be handed in.
type letters struct {
	// each holds the requests' bodies.
	each [][]byte
	// fileBytes is the size of their main files together.
	fileBytes float64
}

// readCorpus makes a corpus, and gives each of its MeMos the form that a request has.
func readCorpus(b *testing.B, kind string, count int, form func(m *memo.Message, xml, file []byte) []byte) (l letters) {
	dir, _ := corpus(b, kind, count)
	defer os.RemoveAll(dir)
	names, err := filepath.Glob(filepath.Join(dir, "*.xml"))
	rig.Check(b, err)
	for _, name := range names {
		xml, err := os.ReadFile(name)
		rig.Check(b, err)
		var file []byte
		m, err := memo.Scan(bytes.NewReader(xml), func(_ *memo.File, r io.Reader) (err error) {
			file, err = io.ReadAll(r)
			return err
		})
		rig.Check(b, err)
		l.each, l.fileBytes = append(l.each, form(m, xml, file)), l.fileBytes+float64(len(file))
	}
	return l
}

// asJSON gives a line of letter JSON, which leaves the gateway the most work.
func asJSON(m *memo.Message, _, file []byte) []byte {
	f := m.Body.Main.Files[0]
	return fmt.Appendf(nil, `{"recipient":{"cpr":%q},"subject":%q,"documents":[{"filename":%q,"mediaType":%q,"content":"%s"}]}`+"\n",
		string(m.Header.Recipient.ID), m.Header.Label, f.Filename, f.MediaType, base64.StdEncoding.EncodeToString(file))
}

// withLeaflet is [asJSON], with the same attachment of 1 MB in every letter.
func withLeaflet(m *memo.Message, xml, file []byte) []byte {
	return fmt.Appendf(bytes.TrimSuffix(asJSON(m, xml, file), []byte("]}\n")), `,{"filename":"folder.pdf","content":"%s"}]}`+"\n", leaflet)
}

var leaflet = base64.StdEncoding.EncodeToString(randomPDF(1e6))

// randomPDF returns a file that passes for a PDF, and cannot be compressed.
func randomPDF(size int) []byte {
	file := make([]byte, size)
	rand.NewChaCha8([32]byte{}).Read(file)
	const end = "\nendstream\nendobj\n%%EOF\n"
	copy(file, "%PDF-1.4\n1 0 obj\n<<>>\nstream\n")
	copy(file[len(file)-len(end):], end)
	return file
}

// asReceived gives the MeMo with its sender and its recipient swapped.
func asReceived(_ *memo.Message, xml, _ []byte) []byte {
	before, rest, _ := strings.Cut(string(xml), "<memo:Sender>")
	_, rest, _ = strings.Cut(rest, "<memo:recipientID>")
	cpr, rest, _ := strings.Cut(rest, "<")
	_, after, _ := strings.Cut(rest, "</memo:Recipient>")
	return fmt.Appendf(nil, `%s<memo:Sender><memo:senderID>%s</memo:senderID><memo:idType>CPR</memo:idType><memo:label>Mads Skjern</memo:label></memo:Sender>`+
		`<memo:Recipient><memo:recipientID>12345678</memo:recipientID><memo:idType>CVR</memo:idType></memo:Recipient>%s`, before, cpr, after)
}

// sendBatch hands the letters in as one batch, and waits until all are completed.
func sendBatch(b *testing.B, g gateway, l letters) {
	var lines []io.Reader
	for _, line := range l.each {
		lines = append(lines, bytes.NewReader(line))
	}
	v, err := client.Call[batch.View](b.Context(), g.Client,
		client.Request{Method: "POST", Path: "/v1/batches", ContentType: "application/x-ndjson", Body: io.MultiReader(lines...)})
	rig.Check(b, err)
	rig.Await(b, "the batch", 10*time.Minute, func() bool {
		time.Sleep(pollPause)
		v, err = client.Call[batch.View](b.Context(), g.Client, client.Request{Method: "GET", Path: "/v1/batches/" + v.ID})
		return err != nil || v.Status == lifecycle.Finished
	})
	if err != nil || v.Counts.Completed != len(l.each) {
		b.Fatalf("%+v: %v", v.Counts, err)
	}
}

// sendEach hands each letter in by a call of its own, and waits until all are completed.
func sendEach(b *testing.B, g gateway, l letters) {
	postEach(b, g.HTTP, g.URL+"/v1/messages", "application/json", l)
	g.awaitCompleted(b, len(l.each))
}

// pushEach pushes each letter to the gateway with the peer's certificate, as Digital Post would.
func pushEach(b *testing.B, g gateway, l letters) {
	caller, err := tls.LoadX509KeyPair(filepath.Join(g.peer.dir, "caller.pem"), filepath.Join(g.peer.dir, "caller.key"))
	rig.Check(b, err)
	ca, err := os.ReadFile(filepath.Join(g.peer.dir, "ca.pem"))
	rig.Check(b, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(ca)
	web := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections,
		TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{caller}}}}
	postEach(b, web, "https://"+g.peer.callback+"/digital-post/borgerservice/memos", "application/xml", l)
}

func postEach(b *testing.B, web *http.Client, url, contentType string, l letters) {
	calls, ctx := errgroup.WithContext(b.Context())
	for first := range connections {
		calls.Go(func() error {
			for i := first; i < len(l.each); i += connections {
				req, err := http.NewRequestWithContext(ctx, "POST", url, bytes.NewReader(l.each[i]))
				if err != nil {
					return err
				}
				req.Header = http.Header{"Content-Type": {contentType}, "Authorization": {"Bearer " + rig.Token}}
				resp, err := web.Do(req)
				if err != nil {
					return err
				}
				answer, err := io.ReadAll(resp.Body)
				resp.Body.Close()
				if err != nil || resp.StatusCode >= 300 {
					return fmt.Errorf("%s: %s, %v", resp.Status, answer, err)
				}
			}
			return nil
		})
	}
	rig.Check(b, calls.Wait())
}

// slowestUrgent returns the longest time from handing in an urgent letter until Digital Post has answered.
// It hands in one each second.
func slowestUrgent(b *testing.B, g gateway, done <-chan struct{}) (slowest time.Duration) {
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
