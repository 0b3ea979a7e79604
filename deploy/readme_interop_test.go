//go:build interop

package deploy

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// newcomer types the README's commands into a shell, and does what they ask.
type newcomer struct {
	*testing.T
	home, api, metrics string
	env                []string
}

func TestInteropTheCommandsOfTheREADMEWork(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	n := &newcomer{t, t.TempDir(), rig.Address(t), rig.Address(t), append(os.Environ(), "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"))}
	rig.Check(t, os.CopyFS(filepath.Join(n.home, "testdata"), os.DirFS("../testdata")))
	var printed strings.Builder
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(read(t, "../README.md"), -1) {
		for line := range strings.Lines(block[1]) {
			printed.WriteString(n.run(line))
		}
	}
	for _, want := range []string{"/console/enter", "go test", "would be sent", "0 failures", "is completed.", "is finished, with 2 letters"} {
		if !strings.Contains(printed.String(), want) {
			t.Errorf("no command printed %q:\n%s", want, &printed)
		}
	}
}

func (n *newcomer) run(line string) string {
	if strings.HasPrefix(line, "make test") {
		return interop.Run(n, "make", "-C", "..", "--dry-run", "test") // CI has just run it
	}
	cmd := exec.Command("sh", "-c", "exec "+line)
	cmd.Dir, cmd.Env = "..", n.env
	if strings.HasPrefix(line, "postbud") {
		cmd.Dir = n.home
	}
	switch {
	case strings.HasPrefix(line, "make demo"):
		return rig.Background(n, "Ctrl-C", cmd)
	case strings.HasPrefix(line, "postbud serve"):
		defer rig.Await(n, "the gateway", time.Minute, func() bool { return string(fetch("http://"+n.metrics+"/readyz")) == "ok\n" })
		return rig.Background(n, "", cmd)
	}
	out, err := cmd.CombinedOutput()
	if err != nil {
		n.Fatalf("%s%v\n%s", line, err, out)
	}
	if strings.HasPrefix(line, "postbud init") {
		n.fillIn(string(out))
	}
	return string(out)
}

// fillIn follows init's instructions, with the sandbox in place of Digital Post.
func (n *newcomer) fillIn(instructions string) {
	box, err := sandbox.Start(sandbox.Options{Dir: n.TempDir()})
	rig.Check(n, err)
	n.Cleanup(func() { box.Close() })
	c := box.Credentials("borgerservice")
	n.write("oces.p12", read(n.T, c.P12File))
	n.write("oces.password", "sandbox\r\n")
	n.write("api-key", c.APIKey+"\n")
	local := strings.NewReplacer("environment: test", fmt.Sprintf("url: %s\n    poll_interval: 200ms\n    ca_file: %q", box.URL(), c.CAFile),
		"127.0.0.1:8080", n.api, "127.0.0.1:9090", n.metrics)
	settings := local.Replace(read(n.T, filepath.Join(n.home, "postbud.yaml")))
	if strings.Contains(settings, "environment:") {
		n.Fatal("the configuration would call the real Digital Post")
	}
	n.write("postbud.yaml", settings)
	n.env = append(n.env, regexp.MustCompile(`POSTBUD_\w+=\S+`).FindAllString(local.Replace(instructions), -1)...)
}

func (n *newcomer) write(name, content string) {
	rig.Check(n, os.WriteFile(filepath.Join(n.home, name), []byte(content), 0o600))
}
