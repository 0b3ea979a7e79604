package main

import (
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/postbud/postbud/internal/testkit/rig"
)

// The scripts run the sandbox and the gateway as processes. $API, $METRICS, $CALLBACK, $POST and $KOMBIT are free addresses for them.
func TestANewcomerGetsFromInitToASteeredGateway(t *testing.T) {
	p := scripts("testdata/newcomer")
	p.Setup = func(env *testscript.Env) error {
		for _, name := range []string{"API", "METRICS", "CALLBACK", "POST", "KOMBIT"} {
			env.Setenv(name, rig.Address(t))
		}
		env.Setenv("GORACE", "atexit_sleep_ms=0")
		return nil
	}
	p.Cmds["lastid"] = lastID
	// exports sets the variables that the last command told the user to export.
	p.Cmds["exports"] = func(ts *testscript.TestScript, _ bool, _ []string) {
		for _, line := range regexp.MustCompile(`export (\w+)=(\S+)`).FindAllStringSubmatch(ts.ReadFile("stdout"), -1) {
			ts.Setenv(line[1], line[2])
		}
	}
	// listening ADDRESS waits until a port is open.
	p.Cmds["listening"] = func(ts *testscript.TestScript, _ bool, args []string) {
		await(ts, func() bool {
			conn, err := net.Dial("tcp", args[0])
			return err == nil && conn.Close() == nil
		})
	}
	// until WORDS PROGRAM ARG... runs a program until it prints the words.
	p.Cmds["until"] = func(ts *testscript.TestScript, _ bool, args []string) {
		await(ts, func() bool {
			_ = ts.Exec(args[1], args[2:]...) // only what it prints counts
			return strings.Contains(ts.ReadFile("stdout"), args[0])
		})
	}
	testscript.Run(t, p)
}

func await(ts *testscript.TestScript, done func() bool) {
	for began, tick := time.Now(), time.Tick(100*time.Millisecond); !done(); <-tick {
		if time.Since(began) > time.Minute {
			ts.Fatalf("it did not happen within a minute")
		}
	}
}
