package pdfcheck

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

// sample reads a file that qpdf made from the sample letter; the interop test has the options.
func sample(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name+".pdf"))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func expect(t *testing.T, what string, data []byte, want Verdict) {
	t.Helper()
	if got, err := Check(bytes.NewReader(data)); got != want || err != nil {
		t.Errorf("%s: got %d, %v; want %d", what, got, err, want)
	}
}

// withStream puts a stream before a file's second object.
func withStream(file, content []byte) []byte {
	at := bytes.Index(file, []byte("endobj\n")) + len("endobj\n")
	return bytes.Join([][]byte{file[:at], []byte("99 0 obj\n<<>>\nstream\n"), content, []byte("\nendstream\nendobj\n"), file[at:]}, nil)
}

func noise(n int) []byte {
	data := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestOnlyAPasswordToOpenIsAFault(t *testing.T) {
	for _, cipher := range []string{"rc4-40", "aes-128", "aes-256"} {
		expect(t, cipher+" to open", sample(t, cipher+"-user"), NeedsPassword)
		expect(t, cipher+" to edit", sample(t, cipher+"-owner"), Sound)
	}
	locked := sample(t, "aes-256-user")
	expect(t, "a certificate's", bytes.Replace(locked, []byte("/Standard"), []byte("/Adobe.PubSec"), 1), MayBeLocked)
	expect(t, "only for attached files", bytes.Replace(locked, []byte("/StmF /StdCF"), []byte("/StmF /Identity"), 1), MayBeLocked)
	expect(t, "a locked file within", withStream(sample(t, "plain"), locked), Sound)
	expect(t, "text about encryption", withStream(sample(t, "plain"), []byte("(/Encrypt 6 0 R /Filter /Standard) Tj")), Sound)
}

func TestAKeywordIsFoundWhereverTheWindowsMeet(t *testing.T) {
	locked, filler := sample(t, "rc4-40-user"), noise(windowSize)
	for size := windowSize - margin - len(locked) - 50; size < windowSize; size += 3 {
		expect(t, "a locked file", withStream(locked, filler[:size]), NeedsPassword)
	}
}

func TestAFileThatIsCutAnywhereIsCutOff(t *testing.T) {
	for _, name := range []string{"plain", "linearized", "aes-128-owner"} {
		whole := sample(t, name)
		expect(t, name, whole, Sound)
		end := bytes.LastIndex(whole, []byte("%%EOF"))
		for size := len("%PDF-"); size < end+len("%%EOF"); size++ {
			want := CutOff
			if size == end {
				want = MayBeDamaged // all that a viewer needs is there
			}
			expect(t, name+" ending in "+string(whole[max(0, size-20):size]), whole[:size], want)
		}
		expect(t, name+" with zeros for its second half", append(whole[:len(whole)/2], make([]byte, len(whole)/2)...), CutOff)
	}
	plain := string(sample(t, "plain"))
	expect(t, "a second revision", []byte(plain+"7 0 obj\n<< /Type /Annot"), CutOff)
	expect(t, "a second table", []byte(plain+"xref\n0 1\n0000"), CutOff)
}

func TestWhatAViewerPassesOverIsNoFault(t *testing.T) {
	for _, name := range []string{"plain", "linearized"} {
		whole := string(sample(t, name))
		for what, data := range map[string]string{
			"no last line break": strings.TrimSpace(whole),
			"zeros":              whole + strings.Repeat("\x00", 3*windowSize),
			"a web page":         whole + "<html><object></object></html>",
			"a mark before it":   "\ufeff\r\n" + whole,
			"a second revision":  whole + "7 0 obj\nnull\nendobj\nxref\n0 0\ntrailer <</Root 1 0 R>>\nstartxref\n900\n%%EOF",
		} {
			expect(t, name+" with "+what, []byte(data), Sound)
		}
	}
}

func TestWhatCannotBeJudgedIsOnlyDoubted(t *testing.T) {
	plain := sample(t, "plain")
	expect(t, "a web page", []byte("<html>"), NotPDF)
	expect(t, "only a signature", append([]byte("%PDF-1.4\n"), noise(2000)...), NotPDF)
	expect(t, "a missing middle", append(plain[:100:100], plain[len(plain)-100:]...), MayBeDamaged)
	broken := errors.New("broken")
	if _, err := Check(io.MultiReader(bytes.NewReader(plain[:200]), iotest.ErrReader(broken))); err != broken {
		t.Errorf("a read that fails gave %v", err)
	}
}

func FuzzCheck(f *testing.F) {
	for _, name := range []string{"linearized", "rc4-40-owner", "aes-256-user"} {
		f.Add(sample(f, name))
	}
	f.Add([]byte("%PDF-1.4 trailer <</Root " + strings.Repeat("[", 3000) + "/Encrypt (\\"))
	f.Fuzz(func(t *testing.T, data []byte) {
		allocs.AtMost(t, 16*allocs.MiB+8*len(data), func() {
			if _, err := Check(bytes.NewReader(data)); err != nil {
				t.Error(err)
			}
		})
	})
}

func BenchmarkCheck(b *testing.B) {
	scan := withStream(sample(b, "plain"), noise(1<<20))
	b.SetBytes(int64(len(scan)))
	b.ReportAllocs()
	for b.Loop() {
		if got, _ := Check(bytes.NewReader(scan)); got != Sound {
			b.Fatal(got)
		}
	}
}
