package main

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/cli/demo"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/spf13/cobra"
)

type demoOptions struct {
	once         bool
	api, metrics string
}

func demoCommand() *cobra.Command {
	var o demoOptions
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the gateway against the sandbox, with nothing to set up",
		Long: `Run the gateway and a simulator of Digital Post, send a letter, follow it to its receipt,
and pass the citizen's reply on to a recipient system. Follow an exempt citizen's letter until
it is posted on paper. Then keep post flowing, and print a link to the console.
Nothing leaves this machine, and all files are removed when it stops.`,
		Example: "  postbud demo\n  postbud demo --once",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.run(cmd.Context(), cmd.OutOrStdout(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn})))
		},
	}
	cmd.Flags().BoolVar(&o.once, "once", false, "exit after the round trip")
	cmd.Flags().StringVar(&o.api, "listen", "127.0.0.1:0", "`address` of the API; port 0 takes a free one")
	cmd.Flags().StringVar(&o.metrics, "metrics", "127.0.0.1:0", "`address` of the metrics")
	return cmd
}

func (o demoOptions) run(ctx context.Context, out io.Writer, log *slog.Logger) (err error) {
	dir, err := os.MkdirTemp("", "postbud-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Fprintln(out, "Starting the sandbox and the gateway")
	box, err := sandbox.Start(demoSandbox(filepath.Join(dir, "sandbox")))
	if err != nil {
		return err
	}
	defer box.Close()
	port, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	endpoint := make(demo.Endpoint, 1)
	esdh := &http.Server{Handler: endpoint, ReadHeaderTimeout: 10 * time.Second}
	go esdh.Serve(port)
	defer esdh.Close()
	token, file := rand.Text(), filepath.Join(dir, "postbud.yaml")
	if err := os.WriteFile(file, []byte(o.configuration(box, token, port.Addr())), 0o600); err != nil {
		return err
	}
	c, err := config.Load(file)
	if err != nil {
		return err
	}
	g, err := gateway.Open(ctx, c, new(gateway.Machine), log)
	if err != nil {
		return err
	}
	box.SetCallback(demoSystem().Name, g.URL(gateway.Callback)+"/digital-post/"+demoSystem().Name)
	ctx, stop := context.WithCancel(ctx)
	stopped := make(chan error)
	go func() { stopped <- g.Run(ctx) }()
	defer func() {
		stop()
		err = errors.Join(err, <-stopped)
	}()
	fmt.Fprintf(out, "  gateway        %s\n  metrics        %s/metrics\n  sandbox        %s\n  configuration  %s\n",
		g.URL(gateway.API), g.URL(gateway.Metrics), box.URL(), file)

	office := &demo.Demo{Gateway: &client.Client{URL: g.URL(gateway.API), Token: config.Secret(token)}, Dir: dir, Out: out}
	trip, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	id, err := office.Send(trip)
	if err != nil {
		return err
	}
	if _, err := box.Reply(id); err != nil {
		return err
	}
	if err := office.AwaitReply(trip, endpoint); err != nil {
		return err
	}
	if err := office.SendOnPaper(trip, sandbox.ExemptCPR); err != nil || o.once {
		return err
	}
	traffic := &demo.Traffic{Gateway: office.Gateway, Exempt: sandbox.ExemptCPR, Staff: []string{"byg1", "dag1", "bor1"}, Reply: func(id string) error {
		_, err := box.Reply(id)
		return err
	}}
	if err := traffic.Start(ctx); err != nil {
		return err
	}
	office.PrintExamples()
	fmt.Fprintf(out, "\nMore post keeps coming and going. Watch it in the console:\n\n  %s\n\nCtrl-C stops the demo.\n", g.ConsoleLink(token))
	traffic.Run(ctx)
	return nil
}

func demoSandbox(dir string) sandbox.Options {
	return sandbox.Options{Dir: dir, Systems: []sandbox.System{demoSystem()}, ReceiptDelay: time.Second, Speed: 5, Organisation: true, Paper: true}
}

func demoSystem() sandbox.System {
	system := sandbox.DefaultSystem()
	system.Receive = "push"
	return system
}

func (o demoOptions) configuration(box *sandbox.Sandbox, token string, endpoint net.Addr) string {
	system := demoSystem()
	return sandboxConfiguration(box, demoSandbox(""), "127.0.0.1:0") + fmt.Sprintf(`    poll_interval: 500ms
    bulk: {wait: 300ms}
listen: {api: %q, metrics: %q}
clients:
  - name: sagssystem
    token_sha256: %q
    systems: [%s]
    scopes: [send, read, inbox, operate, read_content, approve, contacts]
    webhook: {url: "http://%s/events", secret: %s}
endpoints:
  - {name: esdh, url: "http://%[5]s/memos", default: true}
`, o.api, o.metrics, access.Hash(token), system.Name, endpoint, base64.StdEncoding.EncodeToString([]byte(rand.Text())))
}
