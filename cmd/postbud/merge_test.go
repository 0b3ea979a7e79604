package main

import (
	"context"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestScriptsAgainstAGateway(t *testing.T) {
	p := scripts("testdata/gateway")
	p.Cmds["gateway"], p.Cmds["lastid"] = startGateway, lastID
	p.Cmds["cat"] = func(ts *testscript.TestScript, _ bool, files []string) {
		for _, file := range files {
			fmt.Fprint(ts.Stdout(), ts.ReadFile(file))
		}
	}
	testscript.Run(t, p)
}

// gateway starts a gateway and a sandbox, and sets POSTBUD_URL and POSTBUD_TOKEN.
// $TLS_URL is a proxy in front of it, whose certificate is in proxy.pem.
func startGateway(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("NEXT_WEEK", time.Now().AddDate(0, 0, 7).Format(time.DateOnly))
	systems := []sandbox.System{sandbox.DefaultSystem()}
	systems[0].Receive = "pull"
	box, err := sandbox.Start(sandbox.Options{Dir: ts.MkAbs("sandbox"), Systems: systems})
	ts.Check(err)
	ts.Defer(func() { box.Close() })
	ts.Check(os.WriteFile(ts.MkAbs("postbud.yaml"), fmt.Appendf(nil, `%s    poll_interval: 100ms
    bulk: {wait: 10ms}
listen: {api: "127.0.0.1:0", metrics: "127.0.0.1:0"}
clients:
  - {name: office, token_sha256: %q, systems: [borgerservice]}
  - {name: sender, token_sha256: %q, systems: [borgerservice], scopes: [send]}
  - {name: clerks, token_sha256: %q, systems: [borgerservice], approval: required}
  - {name: heads, token_sha256: %q, systems: [borgerservice], scopes: [read, approve]}
`, sandboxConfiguration(box, sandbox.Options{Systems: systems}, ""), access.Hash("token"), access.Hash("only-send"),
		access.Hash("clerk"), access.Hash("head")), 0o600))
	c, err := config.Load(ts.MkAbs("postbud.yaml"))
	ts.Check(err)
	ctx, stop := context.WithCancel(context.Background())
	ts.Defer(stop)
	g, err := gateway.Open(ctx, c, new(gateway.Machine), slog.New(slog.DiscardHandler))
	ts.Check(err)
	stopped := make(chan error)
	go func() { stopped <- g.Run(ctx) }()
	ts.Defer(func() {
		stop()
		<-stopped
	})
	api, err := url.Parse(g.URL(gateway.API))
	ts.Check(err)
	proxy := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(api))
	proxy.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	proxy.StartTLS()
	ts.Defer(proxy.Close)
	ts.Check(os.WriteFile(ts.MkAbs("proxy.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: proxy.Certificate().Raw}), 0o600))
	ts.Setenv("POSTBUD_URL", api.String())
	ts.Setenv("POSTBUD_TOKEN", "token")
	ts.Setenv("TLS_URL", proxy.URL)
}

// lastid sets $ID to the id that the last command printed.
func lastID(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("ID", regexp.MustCompile(`[0-9a-f-]{36}`).FindString(ts.ReadFile("stdout")))
}

func TestTheProgressBarLeavesItsLineEmpty(t *testing.T) {
	var out strings.Builder
	bar := &progress{out: &out, label: "Sending", total: 10}
	bar.set(5)
	bar.set(10)
	bar.clear()
	half, full := "Sending   [===============               ] 5/10", "Sending   [==============================] 10/10"
	if want := "\r" + half + "\r" + full + "\r" + strings.Repeat(" ", len(full)) + "\r"; out.String() != want {
		t.Errorf("got  %q\nwant %q", out.String(), want)
	}
}
