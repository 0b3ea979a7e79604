//go:build interop

package pdfcheck

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// qpdf writes the sample letter in each way that it can, and poppler says whether that opens.
func TestInteropAFileNeedsAPasswordExactlyWhenPopplerAsksForOne(t *testing.T) {
	qpdf, pdfinfo := interop.Program(t, "qpdf"), interop.Program(t, "pdfinfo")
	for _, cipher := range []string{"40", "128 --use-aes=n", "128 --use-aes=n --force-V4", "128 --use-aes=y", "128 --use-aes=y --cleartext-metadata", "256 --force-R5", "256"} {
		for _, layout := range []string{"--object-streams=disable", "--object-streams=generate", "--linearize", "--linearize --object-streams=generate"} {
			for _, password := range []string{"", "hemmeligt"} {
				options := slices.Concat([]string{"--allow-weak-crypto", "--encrypt", password, "ejer"}, strings.Fields(cipher+" -- "+layout+" testdata/plain.pdf -"))
				file := interop.Run(t, qpdf, options...)
				viewer := exec.Command(pdfinfo, "-")
				viewer.Stdin = strings.NewReader(file)
				want := Sound
				if said, _ := viewer.CombinedOutput(); strings.Contains(string(said), "Incorrect password") {
					want = NeedsPassword
				}
				if (want == Sound) != (password == "") {
					t.Fatalf("poppler and qpdf disagree on %q", options)
				}
				expect(t, strings.Join(options, " "), []byte(file), want)
				expect(t, "half of "+strings.Join(options, " "), []byte(file[:len(file)/2]), CutOff)
			}
		}
	}
}
