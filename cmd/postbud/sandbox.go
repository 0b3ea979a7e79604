package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/sandbox"
)

func sandboxCommand() *cobra.Command {
	var options sandbox.Options
	var systems []string
	var quiet bool
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a simulator of Digital Post",
		Long: `Run a simulator of Digital Post's REST interface for sender systems, with mutual
TLS, API keys, the rate limit and late receipts. No letter leaves this machine.

It prints a "systems:" block to paste into Postbud's configuration, and runs until
it is interrupted. Certificates and API keys are kept in --dir and reused; letters
and receipts are forgotten when it stops.

Letters to these recipients are refused. Everyone else is registered.

  exempt      CPR ` + sandbox.ExemptCPR + `   CVR ` + sandbox.ExemptCVR + `
  closed      CPR ` + sandbox.ClosedCPR + `   CVR ` + sandbox.ClosedCVR + `
  unknown     CPR ` + sandbox.UnknownCPR + `   CVR ` + sandbox.UnknownCVR + `
  no NemSMS   CPR ` + sandbox.NoNemSMSCPR,
		Example: `  # Production's rate limit, and receipts up to 3 seconds late
  postbud sandbox

  # The test environment's rate limit, and two systems
  postbud sandbox --burst 6 --rate 3 --system borgerservice=12345678 --system jobcenter=87654321

  # While it runs: lose the answer to the next bulk, then see what arrived
  curl -d '{"kind": "lose-answer", "on": "send-bulk", "times": 1}' http://127.0.0.1:9445/faults
  curl http://127.0.0.1:9445/letters`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Systems, err = parseSandboxSystems(systems); err != nil {
				return err
			}
			if options.Burst < 1 || options.Rate < 1 {
				return errors.New("--burst and --rate must be at least 1; for no practical limit, set both to 1000000")
			}
			if !quiet {
				options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			}
			box, err := sandbox.Start(options)
			if err != nil {
				return err
			}
			if _, err = io.WriteString(cmd.OutOrStdout(), sandboxConfiguration(box, options.Systems)); err == nil {
				<-cmd.Context().Done()
			}
			return errors.Join(err, box.Close())
		},
	}
	standard := sandbox.DefaultSystem()
	flags := cmd.Flags()
	flags.StringVar(&options.Address, "listen", "127.0.0.1:9443", "`address` of the API")
	flags.StringVar(&options.ControlAddress, "control", "127.0.0.1:9445", "`address` of the test controls, which ask for no credentials")
	flags.StringVar(&options.Dir, "dir", "sandbox", "`folder` for certificates and API keys")
	flags.StringArrayVar(&systems, "system", []string{standard.Name + "=" + standard.CVR}, "a sender system as `name=CVR`; repeat it for more")
	flags.IntVar(&options.Burst, "burst", sandbox.DefaultBurst, "calls that a system may make at once")
	flags.IntVar(&options.Rate, "rate", sandbox.DefaultRate, "calls that a system may make each second")
	flags.DurationVar(&options.ReceiptDelay, "receipt-delay", 3*time.Second, "the most that a receipt is late; 0 gives them at once and in order")
	flags.Uint64Var(&options.Seed, "seed", 0, "seed of the random delays")
	flags.BoolVar(&options.KeepMemos, "keep-memos", false, "keep each MeMo in memory, to be read from the control port")
	flags.BoolVar(&quiet, "quiet", false, "do not log calls")
	return cmd
}

func parseSandboxSystems(values []string) ([]sandbox.System, error) {
	var systems []sandbox.System
	for _, value := range values {
		name, cvr, ok := strings.Cut(value, "=")
		if !ok {
			return nil, fmt.Errorf("--system %q has no CVR number; write it as in borgerservice=12345678", value)
		}
		systems = append(systems, sandbox.System{Name: name, CVR: cvr})
	}
	return systems, nil
}

// sandboxConfiguration returns YAML, whose double-quoted strings take all of Go's escapes.
func sandboxConfiguration(box *sandbox.Sandbox, systems []sandbox.System) string {
	var text strings.Builder
	fmt.Fprintf(&text, "# The sandbox is running, with its test controls at %s\n", box.ControlURL())
	text.WriteString("# Paste this into Postbud's configuration:\nsystems:\n")
	for _, system := range systems {
		c := box.Credentials(system.Name)
		fmt.Fprintf(&text, `  - name: %q
    cvr: %q
    label: Korsbæk Kommune
    url: %q
    ca_file: %q
    cert_file: %q
    key_file: %q
    api_key: %q
    send: rest
    receipts: pull
`, system.Name, system.CVR, box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey)
	}
	return text.String()
}
