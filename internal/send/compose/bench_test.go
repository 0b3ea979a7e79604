package compose

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/spool"
)

// BenchmarkJSON measures the way from letter JSON to a validated MeMo.
func BenchmarkJSON(b *testing.B) {
	pdf := func(size int) string {
		noise := make([]byte, size)
		rand.NewChaCha8([32]byte{}).Read(noise)
		return "%PDF-1.4\n1 0 obj\n<<>>\nstream\n" + string(noise) + "\nendstream\nendobj\n%%EOF\n"
	}
	for _, c := range []struct{ name, filename, mediaType, content string }{
		{"scan", "brev.pdf", "application/pdf", pdf(450_000)},
		{"letter", "brev.pdf", "application/pdf", pdf(75_000)},
		{"notice", "besked.html", "text/html", "<html><body>" + strings.Repeat("<p>"+strings.Repeat("Du kan klage. ", 26)+"</p>", 8) + "</body></html>"},
	} {
		b.Run(c.name, func(b *testing.B) {
			composer := Offline(spool.Dir(b.TempDir()))
			text := fmt.Appendf(nil, `{"recipient":{"cpr":"3102901234"},"subject":"Afgørelse","documents":[{"filename":%q,"mediaType":%q,"content":%q}]}`,
				c.filename, c.mediaType, base64.StdEncoding.EncodeToString([]byte(c.content)))
			b.ReportAllocs()
			for b.Loop() {
				d, err := composer.JSON(bytes.NewReader(text))
				if err != nil {
					b.Fatal(err)
				}
				if len(d.Findings) > 0 {
					b.Fatal(d.Findings)
				}
				d.Close()
			}
		})
	}
}
