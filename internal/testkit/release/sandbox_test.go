//go:build interop

package release

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
)

// sandbox is a running "postbud sandbox" with one system, which sends and pulls.
type sandbox struct {
	controls caller
	// configuration is what it prints for a gateway, with short waits.
	configuration string
}

// startSandbox runs a release's own sandbox, since a later one may refuse what that release sends.
func startSandbox(t *testing.T, of *tree, flags ...string) *sandbox {
	printed := rig.Background(t, "receive: pull", exec.Command(of.program, append([]string{"sandbox", "--quiet",
		"--dir", t.TempDir(), "--listen", "127.0.0.1:0", "--control", "127.0.0.1:0", "--receipt-delay", "0", "--burst", "10000", "--rate", "10000",
		"--system", "borgerservice=12345678", "--receive", "borgerservice=pull"}, flags...)...))
	return &sandbox{
		controls:      caller{t, &client.Client{URL: regexp.MustCompile(`http://\S+`).FindString(printed)}},
		configuration: strings.ReplaceAll(printed, "    send: rest\n", "    send: rest\n    poll_interval: 100ms\n    bulk: {wait: 100ms}\n"),
	}
}

// fault makes every call about a letter go wrong, until the faults are cleared.
func (s *sandbox) fault(kind, letter string) {
	s.controls.do("POST", "/faults", fmt.Sprintf(`{"kind": %q, "letter": %q}`, kind, letter))
}
