//go:build interop

package bulk

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func oracle(t *testing.T, args ...string) string {
	t.Helper()
	interop.Program(t, "java")
	return interop.Run(t, interop.Shared(t, "tools/bulk-oracle"), args...)
}

// mixedMailing is long enough for the encoder's window to slide.
func mixedMailing() []letter {
	return mailing(200, func(i int) []byte {
		if i%2 == 0 {
			return notice(i)
		}
		return mergedPDF(i)
	})
}

func packFile(t *testing.T, letters []letter) string {
	t.Helper()
	_, archive := pack(t, letters...)
	path := filepath.Join(t.TempDir(), "bulk.tar.lzma")
	check(t, os.WriteFile(path, archive, 0o600))
	return path
}

func folderOf(t *testing.T, letters []letter) string {
	t.Helper()
	dir := t.TempDir()
	for _, l := range letters {
		check(t, os.WriteFile(filepath.Join(dir, l.uuid+".xml"), []byte(l.memo), 0o600))
	}
	return dir
}

func wantLetters(t *testing.T, path string, want []letter) {
	t.Helper()
	f, err := os.Open(path)
	check(t, err)
	defer f.Close()
	if got, err := unpack(f, Limits{}); err != nil || !slices.Equal(got, want) {
		t.Errorf("%d letters came back as %d others, error %v", len(want), len(got), err)
	}
}

func TestInteropTheJavaReaderTakesOurBulks(t *testing.T) {
	for _, letters := range [][]letter{mixedMailing(), {{upperID, "<Message/>"}}} {
		var want strings.Builder
		for _, l := range letters {
			fmt.Fprintf(&want, "%x  %s.xml\n", sha256.Sum256([]byte(l.memo)), l.uuid)
		}
		if got := oracle(t, "list", packFile(t, letters)); got != want.String() {
			t.Errorf("got\n%swant\n%s", got, &want)
		}
	}
}

func TestInteropXZAndTarUnpackOurBulks(t *testing.T) {
	letters, dir := mixedMailing(), t.TempDir()
	path := packFile(t, letters)
	interop.Run(t, interop.Program(t, "xz"), "--format=lzma", "-d", path)
	interop.Run(t, interop.Program(t, "tar"), "-xf", strings.TrimSuffix(path, ".lzma"), "-C", dir)
	for _, l := range letters {
		if got, err := os.ReadFile(filepath.Join(dir, l.uuid+".xml")); err != nil || string(got) != l.memo {
			t.Errorf("%s came back changed, error %v", l.uuid, err)
		}
	}
}

func TestInteropWeReadTheJavaWritersBulks(t *testing.T) {
	letters, path := mixedMailing()[:40], filepath.Join(t.TempDir(), "bulk.tar.lzma")
	oracle(t, "pack", folderOf(t, letters), path)
	wantLetters(t, path, letters)
}

func TestInteropWeReadWhatTarAndXZWrite(t *testing.T) {
	letters := mixedMailing()[:6]
	dir := folderOf(t, letters)
	for _, format := range []string{"gnu", "pax", "ustar", "v7"} {
		path := filepath.Join(t.TempDir(), "bulk.tar")
		args := []string{"--format=" + format, "-cf", path, "-C", dir}
		for _, l := range letters {
			args = append(args, l.uuid+".xml")
		}
		interop.Run(t, interop.Program(t, "tar"), args...)
		interop.Run(t, interop.Program(t, "xz"), "--format=lzma", path)
		wantLetters(t, path+".lzma", letters)
	}
}
