//go:build interop

package bench

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/client"
	"github.com/postbud/postbud/internal/rig"
	"github.com/postbud/postbud/internal/sandbox"
)

// start runs a sandbox in this process, and returns the start of a configuration for it.
func start(b *testing.B, o sandbox.Options) (*sandbox.Sandbox, string) {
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
func largePDF() []byte {
	file := make([]byte, 74_250_000)
	rand.NewChaCha8([32]byte{}).Read(file)
	copy(file, "%PDF-1.4\n")
	return file
}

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
