//go:build interop

package bench

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/send/merge/docx"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

var wordLetters = flag.Int("word-letters", 1000, "the number of letters in BenchmarkWord")

const wordSample = "../../../testdata/brev.docx"

// wordCorpus writes a list, and the sample as Postbud fills it for each row.
func wordCorpus(b *testing.B, rows int) (list string, filled []string) {
	sample, err := os.ReadFile(wordSample)
	rig.Check(b, err)
	template, err := docx.Read(sample)
	rig.Check(b, err)
	dir, lines := b.TempDir(), []string{"CPR;Navn;Adresse;Tømmedag"}
	for i := range rows {
		cells := map[string]string{"Navn": fmt.Sprint("Borger ", i), "Adresse": fmt.Sprint("Algade ", i), "Tømmedag": "tirsdag"}
		lines = append(lines, fmt.Sprintf("3102%06d;%s;%s;%s", i, cells["Navn"], cells["Adresse"], cells["Tømmedag"]))
		var values []string
		for _, f := range template.Fields {
			values = append(values, cells[f.Name])
		}
		var file bytes.Buffer
		rig.Check(b, template.Fill(&file, values))
		filled = append(filled, filepath.Join(dir, fmt.Sprint(i, ".docx")))
		rig.Check(b, os.WriteFile(filled[i], file.Bytes(), 0o600))
	}
	list = filepath.Join(dir, "list.csv")
	rig.Check(b, os.WriteFile(list, []byte(strings.Join(lines, "\n")), 0o600))
	return list, filled
}

// BenchmarkWord times the whole of postbud merge, beside one call of LibreOffice that is given the filled files and a
// profile that is ready. That call is of soffice.bin, since the launcher soffice silently stops after about 245 files.
func BenchmarkWord(b *testing.B) {
	program, launcher := rig.Build(b), interop.Program(b, "soffice")
	installed, err := filepath.EvalSymlinks(launcher)
	rig.Check(b, err)
	list, filled := wordCorpus(b, *wordLetters)
	for b.Loop() {
		out := b.TempDir()
		options := []string{"-env:UserInstallation=file://" + b.TempDir(), "--headless", "--convert-to", "pdf", "--outdir", out}
		interop.Run(b, launcher, append(options, filled[0])...)
		began := time.Now()
		interop.Run(b, installed+".bin", append(options, filled...)...)
		theirs := time.Since(began).Seconds()
		if pdfs, err := os.ReadDir(out); len(pdfs) != len(filled) {
			b.Fatalf("LibreOffice made %d PDFs: %v", len(pdfs), err)
		}

		letters := lineCounter{}
		merge := exec.Command(program, "merge", list, "--template", wordSample, "--subject", "Ny tømmedag", "--dry-run", "--json")
		merge.Stdout, letters.merge, began = &letters, merge, time.Now()
		rig.Check(b, merge.Run())
		ours := time.Since(began).Seconds()
		if letters.lines != len(filled) {
			b.Fatalf("Postbud made %d letters", letters.lines)
		}
		b.ReportMetric(theirs, "soffice-s")
		b.ReportMetric(ours, "postbud-s")
		b.ReportMetric(theirs/ours, "times-faster")
		b.ReportMetric(letters.peak, "postbud-peak-MB")
	}
}

// lineCounter counts a command's lines of output, and notes its peak memory while it still runs.
type lineCounter struct {
	merge *exec.Cmd
	lines int
	peak  float64
}

func (c *lineCounter) Write(p []byte) (int, error) {
	c.lines += bytes.Count(p, []byte("\n"))
	peak, _ := rig.PeakMegabytes(c.merge.Process) // it has ended before the last of its output is read
	c.peak = max(c.peak, peak)
	return len(p), nil
}
