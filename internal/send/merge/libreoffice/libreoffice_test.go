//go:build unix

package libreoffice

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// fakeOffice stands in for LibreOffice. Each document is a shell script, whose output becomes its PDF.
const fakeOffice = `#!/bin/sh
for file; do
	case $file in *.docx) . "./$file" >temp/pdf && echo %%EOF >>temp/pdf && mv temp/pdf "${file%docx}pdf";; esac
done`

func install(t *testing.T, name, script string) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

// convert returns the PDFs of some documents, without their last lines.
func convert(ctx context.Context, dir string, limit time.Duration, documents ...string) ([]string, error) {
	pdfs := make([]string, len(documents))
	return pdfs, Convert(ctx, Job{Dir: dir, Count: len(documents), Limit: limit,
		Write: func(n int, to io.Writer) error { _, err := io.WriteString(to, documents[n]); return err },
		Take:  func(n int, pdf []byte) error { pdfs[n] += strings.TrimSuffix(string(pdf), "\n%%EOF\n"); return nil }})
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("%v is left: %v", left, err)
	}
}

func TestEachDocumentGetsItsOwnPDFOnceThoughAProcessCrashes(t *testing.T) {
	install(t, "soffice", fakeOffice)
	dir, crashed := t.TempDir(), filepath.Join(t.TempDir(), "crashed")
	var documents, want []string
	for n := range 2*leastShare + 3 {
		documents, want = append(documents, fmt.Sprint("echo ", n)), append(want, fmt.Sprint(n))
	}
	documents[7] = fmt.Sprintf(`[ -e %q ] || { : >%[1]q; echo half >letters/7.pdf; kill -9 $$; }; echo 7`, crashed)
	if got, err := convert(t.Context(), dir, 0, documents...); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
	wantEmpty(t, dir)
}

func TestADocumentThatFailsTwiceIsNamed(t *testing.T) {
	install(t, "soffice", fakeOffice)
	for _, c := range []struct {
		documents []string
		limit     time.Duration
		want      string
	}{
		{[]string{"echo", "exit 77", "echo"}, 0, "document 1: LibreOffice crashed (exit status 77)"},
		{[]string{"echo", "echo not loaded >&2; false", "echo"}, 0, `document 1: LibreOffice made no PDF, and said "not loaded"`},
		{[]string{"sleep 600", "echo"}, 100 * time.Millisecond, "document 0: LibreOffice took over 100ms"},
	} {
		dir := t.TempDir()
		if _, err := convert(t.Context(), dir, c.limit, c.documents...); err == nil || err.Error() != c.want {
			t.Errorf("got %v, want %s", err, c.want)
		}
		wantEmpty(t, dir)
	}
}

func TestTheProgramGetsAPrivateFolderAndNoSecret(t *testing.T) {
	install(t, "soffice", fakeOffice)
	t.Setenv("POSTBUD_TOKEN", "secret")
	got, err := convert(t.Context(), t.TempDir(), 0, `echo "$(ls -ld . | cut -c1-10) ${POSTBUD_TOKEN-none} ${TMPDIR##*/}"`)
	if err != nil || got[0] != "drwx------ none temp" {
		t.Errorf("got %q and %v", got, err)
	}
}

// hanging returns a document that hangs in a child process. Begun waits until it does, and ended until that child is gone.
func hanging(t *testing.T) (document string, begun, ended func()) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	var from *os.File
	return fmt.Sprintf("sleep 600 >%q", pipe), func() { from, _ = os.Open(pipe) }, func() {
		defer from.Close()
		if _, err := io.ReadAll(from); err != nil {
			t.Error(err)
		}
	}
}

func TestACancelLeavesNoProcessAndNoFile(t *testing.T) {
	install(t, "soffice", fakeOffice)
	document, begun, ended := hanging(t)
	ctx, cancel := context.WithCancel(t.Context())
	dir, result := t.TempDir(), make(chan error)
	go func() {
		_, err := convert(ctx, dir, 0, document)
		result <- err
	}()
	begun()
	cancel()
	if err := <-result; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	ended()
	wantEmpty(t, dir)
}

func TestAKillLeavesNoProcessAndNoFile(t *testing.T) {
	if dir := os.Getenv("VICTIM_DIR"); dir != "" {
		// The first PDF shows that the watchdog has been told of the process.
		t.Fatal(Convert(t.Context(), Job{Dir: dir, Count: 2,
			Write: func(n int, to io.Writer) error {
				_, err := io.WriteString(to, []string{"echo", os.Getenv("VICTIM_DOCUMENT")}[n])
				return err
			},
			Take: func(int, []byte) error { return os.Stdout.Close() }}))
	}
	install(t, "soffice", fakeOffice)
	document, begun, ended := hanging(t)
	dir := t.TempDir()
	victim := exec.Command(os.Args[0], "-test.run", t.Name())
	victim.Env, victim.SysProcAttr = append(os.Environ(), "VICTIM_DIR="+dir, "VICTIM_DOCUMENT="+document), ownGroup()
	out, _ := victim.StdoutPipe()
	if err := victim.Start(); err != nil {
		t.Fatal(err)
	}
	begun()
	_, _ = io.ReadAll(out)
	killGroup(victim.Process)
	_ = victim.Wait()
	ended()
	// The watchdog is no child of this process, so there is nothing to wait for but its work.
	for range 1000 {
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			time.Sleep(10 * time.Millisecond)
		}
	}
	wantEmpty(t, dir)
}

func TestAJobSweepsUpAfterTheDeadAndLeavesTheLiving(t *testing.T) {
	install(t, "soffice", fakeOffice)
	dir := t.TempDir()
	living, err := newFolder(dir)
	if err := errors.Join(err, os.MkdirAll(filepath.Join(dir, folderPrefix+"dead", lettersDir), 0o700)); err != nil {
		t.Fatal(err)
	}
	_, err = convert(t.Context(), dir, 0, "echo")
	_, kept := os.Stat(living.path(lettersDir))
	if err := errors.Join(err, kept, living.remove()); err != nil {
		t.Error(err)
	}
	wantEmpty(t, dir)
}

func TestAnInstallationWithoutWriterIsMissing(t *testing.T) {
	if _, err := exec.LookPath(usualPlaces()[0]); err == nil {
		t.Skip("LibreOffice is found without the PATH")
	}
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	for _, file := range []string{"oosplash", "soffice", "libswlo.so"} {
		if _, err := Find(); err != ErrMissing {
			t.Errorf("before %s: got %v", file, err)
		} else if err := os.WriteFile(filepath.Join(dir, file), nil, 0o700); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Find(); err != nil {
		t.Error(err)
	}
}

func TestAFontIsMissingUnlessItOrItsStandInIsInstalled(t *testing.T) {
	install(t, "fc-list", "#!/bin/sh\nprintf 'Liberation Sans,Korsbæk Sans,'")
	got, err := MissingFonts(t.Context(), []string{"Arial", "Arial Narrow", "Calibri", "korsbæk sans"})
	if want := []MissingFont{{"Arial Narrow", ""}, {"Calibri", "fonts-crosextra-carlito"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}
