//go:build interop

package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestInteropWordScripts(t *testing.T) {
	interop.Program(t, "soffice")
	p := scripts("testdata/word")
	p.Cmds["gateway"] = startGateway
	setup := p.Setup
	p.Setup = func(env *testscript.Env) error {
		if err := os.CopyFS(filepath.Join(env.WorkDir, "testdata"), os.DirFS("../../testdata")); err != nil {
			return err
		}
		env.Setenv("POSTBUD_ONLY", filepath.SplitList(env.Getenv("PATH"))[0]) // where testscript has put the program
		return setup(env)
	}
	testscript.Run(t, p)
}
