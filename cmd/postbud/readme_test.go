package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// The README's postbud commands run as written, beside a copy of testdata/. A gateway
// on the sandbox stands in for doctor and serve, which would call Digital Post.
func TestTheCommandsOfTheREADMERunWithNoWarning(t *testing.T) {
	readme, err := os.ReadFile("../../README.md")
	if err != nil {
		t.Fatal(err)
	}
	var script strings.Builder
	for _, command := range regexp.MustCompile(`(?m)^postbud (\w+).*`).FindAllStringSubmatch(string(readme), -1) {
		switch {
		case command[1] == "doctor":
		case strings.Contains(command[0], ".docx"):
			script.WriteString("# It needs LibreOffice, so package deploy's test runs it: " + command[0] + "\n")
		case command[1] == "serve":
			script.WriteString("gateway\n")
		default:
			script.WriteString("exec " + command[0] + "\n! stdout (?i)warn\n! stderr (?i)warn\n")
		}
	}
	samples, err := os.ReadDir("../../testdata")
	if err != nil {
		t.Fatal(err)
	}
	for _, sample := range samples {
		if !strings.Contains(script.String(), "testdata/"+sample.Name()) {
			t.Errorf("no command in the README uses testdata/%s", sample.Name())
		}
	}

	p := scripts(t.TempDir())
	if err := os.WriteFile(filepath.Join(p.Dir, "readme.txtar"), []byte(script.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	p.Cmds["gateway"] = startGateway
	setup := p.Setup
	p.Setup = func(env *testscript.Env) error {
		if err := os.CopyFS(filepath.Join(env.WorkDir, "testdata"), os.DirFS("../../testdata")); err != nil {
			return err
		}
		return setup(env)
	}
	testscript.Run(t, p)
}
