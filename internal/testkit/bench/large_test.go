//go:build interop

package bench

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

// start runs a sandbox in this process, and returns the start of a configuration for it.
func start(b testing.TB, o sandbox.Options) (*sandbox.Sandbox, string) {
	o.Dir = b.TempDir()
	box, err := sandbox.Start(o)
	rig.Check(b, err)
	b.Cleanup(func() { box.Close() })
	c := box.Credentials("borgerservice")
	return box, fmt.Sprintf(`systems:
  - name: borgerservice
    cvr: "12345678"
    label: Korsbæk Kommune
    url: %s
    ca_file: %q
    cert_file: %q
    key_file: %q
    api_key: %q
    send: rest
    poll_interval: 1s
`, box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey)
}

// largePDF is 99 MB once it is base64, and cannot be compressed.
func largePDF() []byte { return randomPDF(74_250_000) }

func BenchmarkSend99MB(b *testing.B) {
	box, configuration := start(b, sandbox.Options{})
	g := rig.Serve(b, rig.Build(b), configuration)
	var body bytes.Buffer
	fmt.Fprintf(&body, `{"recipient": {"cpr": "3102901234"}, "subject": "Tegninger", "documents": [{"filename": "a.pdf", "content": "%s"}]}`,
		base64.StdEncoding.EncodeToString(largePDF()))
	for b.Loop() {
		l, err := client.Call[client.Letter](b.Context(), g.Client,
			client.Request{Method: "POST", Path: "/v1/messages", ContentType: "application/json", Body: strings.NewReader(body.String())})
		rig.Check(b, err)
		l, err = g.Follow(b.Context(), l.ID, func(client.Event) {})
		if there, _ := box.Letter(l.ID); err != nil || l.Status != "completed" || there.Size < 99e6 {
			b.Fatalf("%s with %d bytes: %v", l.Status, there.Size, err)
		}
	}
	b.ReportMetric(g.PeakMegabytes(b), "MB-resident")
}

func BenchmarkReceive99MB(b *testing.B) {
	box, configuration := start(b, sandbox.Options{Systems: []sandbox.System{{Name: "borgerservice", CVR: "12345678", Receive: "push"}}})
	hashes := make(chan string, 1)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		hash := sha256.New()
		_, _ = io.Copy(hash, r.Body) // a short body gives another hash
		hashes <- hex.EncodeToString(hash.Sum(nil))
	}))
	defer endpoint.Close()
	address, c := rig.Address(b), box.Credentials("borgerservice")
	box.SetCallback("borgerservice", "https://"+address+"/digital-post/borgerservice")
	g := rig.Serve(b, rig.Build(b), configuration+fmt.Sprintf(`    receive: push
callback: {listen: %q, cert_file: %q, key_file: %q, pinned_certs: [%q]}
endpoints: [{name: esdh, url: %q, default: true}]
`, address, c.WebCertFile, c.WebKeyFile, c.CallerCertFile, endpoint.URL))
	var xml bytes.Buffer
	rig.Check(b, memo.Write(&xml, &memo.Message{
		Header: memo.Header{Type: memo.DigitalPost, UUID: uuid.NewString(), Label: "Tegninger",
			Sender: memo.Sender{ID: "3102901234", IDType: memo.CPR, Label: "Mads Skjern"}, Recipient: memo.Recipient{ID: "12345678", IDType: memo.CVR}},
		Body: &memo.Body{Created: memo.At(time.Now()), Main: memo.Document{
			Files: []memo.File{{MediaType: "application/pdf", Filename: "a.pdf", Language: "da", Content: memo.Bytes(largePDF())}}}}}))
	for b.Loop() {
		id, began := box.Deliver("borgerservice", xml.Bytes()), time.Now()
		rig.Await(b, "the receipt", time.Minute, func() bool { d, _ := box.Delivery(id); return d.Receipted })
		b.ReportMetric(time.Since(began).Seconds(), "s-to-receipt")
		if d, _ := box.Delivery(id); <-hashes != d.SHA256 || len(d.Attempts) != 1 || xml.Len() < 99e6 {
			b.Fatalf("%d bytes were changed on their way, or took %d attempts", xml.Len(), len(d.Attempts))
		}
	}
	b.ReportMetric(g.PeakMegabytes(b), "MB-resident")
}
