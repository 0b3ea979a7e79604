package main

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/postbud/postbud/internal/sandbox"
)

// The scripts have the configuration that "postbud sandbox --organisation" prints.
func TestScriptsAgainstAnOrganisation(t *testing.T) {
	p := scripts("testdata/organisation")
	p.Cmds["sandbox"] = func(ts *testscript.TestScript, _ bool, _ []string) {
		o := sandbox.Options{Dir: ts.MkAbs("sandbox"), Systems: []sandbox.System{sandbox.DefaultSystem()}, Organisation: true, SmallKeys: true}
		o.Systems[0].Receive = "pull"
		box, err := sandbox.Start(o)
		ts.Check(err)
		ts.Defer(func() { box.Close() })
		box.Reorganise(func(m *sandbox.Municipality) { m.Units[2].Imported = true })
		box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpOrganisationWrite, Times: 1})
		ts.Check(os.WriteFile(ts.MkAbs("postbud.yaml"), []byte(sandboxConfiguration(box, o, "127.0.0.1:0")), 0o600))
	}
	testscript.Run(t, p)
}
