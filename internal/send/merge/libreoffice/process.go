package libreoffice

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// ErrMissing says what to install.
var ErrMissing = errors.New("a Word template needs LibreOffice Writer, which is not installed; " +
	"install it (on Debian and Ubuntu: apt install libreoffice-writer-nogui), so that soffice is on the PATH")

// Find returns the path of the program, or [ErrMissing].
func Find() (string, error) {
	for _, name := range append([]string{"soffice", "libreoffice"}, usualPlaces()...) {
		if program, err := exec.LookPath(name); err == nil && !lacksWriter(program) {
			return program, nil
		}
	}
	return "", ErrMissing
}

// lacksWriter recognises a Linux installation that has only other parts of the suite, such as Calc.
func lacksWriter(program string) bool {
	program, _ = filepath.EvalSymlinks(program)
	has := func(library string) bool {
		_, err := os.Stat(filepath.Join(filepath.Dir(program), library))
		return err == nil
	}
	return has("oosplash") && !has("libswlo.so")
}

// passedOn are the variables that the program needs to start and to find fonts. The others may hold Postbud's secrets.
var passedOn = strings.Fields(`PATH HOME XDG_DATA_HOME XDG_DATA_DIRS FONTCONFIG_FILE FONTCONFIG_PATH
	SYSTEMROOT SYSTEMDRIVE WINDIR USERPROFILE APPDATA LOCALAPPDATA PROGRAMDATA`)

func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return !slices.Contains(passedOn, strings.ToUpper(name))
	})
}

// process is a running LibreOffice, with those that its launcher starts.
type process struct {
	cmd    *exec.Cmd
	folder *folder
	ended  chan struct{}
}

const logFile = "errors.txt"

// start has the program convert files, in their order, to PDFs beside them.
func start(program string, f *folder, files []string) (*process, error) {
	profile := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(f.path(profileDir)), "/")}
	cmd := exec.Command(program, append([]string{"-env:UserInstallation=" + strings.ReplaceAll(profile.String(), "$", "%24"),
		"--headless", "--norestore", "--nolockcheck",
		// Naming the filter keeps a file from being read as any other format.
		"--infilter=MS Word 2007 XML", "--convert-to", "pdf:writer_pdf_Export", "--outdir", lettersDir}, files...)...)
	log, err := os.Create(f.path(logFile))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd.Env = append(environment(), "TZ=Europe/Copenhagen", "LANG=C.UTF-8") // a date in a letter is Denmark's
	// What it would write in the user's home goes in the folder too. HOME stays, for the user's own fonts.
	for _, name := range []string{"TMPDIR", "TMP", "TEMP", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"} {
		cmd.Env = append(cmd.Env, name+"="+f.path(tempDir))
	}
	cmd.Dir, cmd.Stderr, cmd.SysProcAttr = f.dir, log, ownGroup()
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("starting LibreOffice: %w", err)
	}
	f.guard.watch(cmd.Process.Pid)
	p := &process{cmd, f, make(chan struct{})}
	go func() {
		_ = cmd.Wait() // its PDFs tell how it went
		close(p.ended)
	}()
	return p, nil
}

// wait waits for at most a time, and reports whether the process has ended.
func (p *process) wait(most time.Duration) bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(most):
		return false
	}
}

func (p *process) stop() {
	killGroup(p.cmd.Process)
	<-p.ended
	p.folder.guard.watch(0)
}

// lastWords says how a process ended that left a document unconverted.
func (p *process) lastWords() string {
	words := "made no PDF"
	if !p.cmd.ProcessState.Success() {
		words = fmt.Sprintf("crashed (%v)", p.cmd.ProcessState)
	}
	log, _ := os.ReadFile(p.folder.path(logFile)) // the first half of the answer will do
	for _, line := range slices.Backward(strings.Split(string(log), "\n")) {
		if said := strings.TrimSpace(line); said != "" && !strings.Contains(said, "java") { // it misses Java, which it does not need
			return fmt.Sprintf("%s, and said %.200q", words, said)
		}
	}
	return words
}
