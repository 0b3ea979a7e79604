package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/sandbox"
)

func sandboxCommand() *cobra.Command {
	var options sandbox.Options
	var systems, receivers, pushReceipts, sftp []string
	var callback string
	var quiet bool
	cmd := &cobra.Command{
		Use:   "sandbox",
		Short: "Run a simulator of Digital Post",
		Long: `Run a simulator of Digital Post's REST interface for sender and recipient systems,
with mutual TLS, API keys, the rate limit, late receipts and resending. No letter
reaches a real recipient.

"postbud init --environment sandbox" writes a configuration for it. It also prints
a "systems:" block to paste into one that you have, and runs until it is
interrupted. Certificates and API keys are kept in --dir and reused; letters and
receipts are forgotten when it stops.

Letters to these recipients are refused. Everyone else is registered.

  exempt      CPR ` + sandbox.ExemptCPR + `   CVR ` + sandbox.ExemptCVR + `
  closed      CPR ` + sandbox.ClosedCPR + `   CVR ` + sandbox.ClosedCVR + `
  unknown     CPR ` + sandbox.UnknownCPR + `   CVR ` + sandbox.UnknownCVR + `
  no NemSMS   CPR ` + sandbox.NoNemSMSCPR + `

A NemSMS to CPR ` + sandbox.DeadPhoneCPR + ` is accepted, and then fails.`,
		Example: `  # Production's rate limit, and receipts up to 3 seconds late
  postbud sandbox

  # The test environment's rate limit, and two systems
  postbud sandbox --burst 6 --rate 3 --system borgerservice=12345678 --system jobcenter=87654321

  # Push post and receipts to Postbud, and resend with an hour to each second
  postbud sandbox --receive borgerservice=push --push-receipts borgerservice --speed 3600

  # Send by SFTP
  postbud sandbox --sftp borgerservice

  # Print the letters that Digital Post cannot take
  postbud sandbox --paper

  # While it runs: lose the answer to the next bulk, then see what arrived
  curl -d '{"kind": "lose-answer", "on": "send-bulk", "times": 1}' http://127.0.0.1:9445/faults
  curl http://127.0.0.1:9445/letters`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Systems, err = parseSandboxSystems(systems); err != nil {
				return err
			}
			if err = setSandboxProtocols(options.Systems, receivers, pushReceipts, sftp); err != nil {
				return err
			}
			base, err := url.Parse(callback)
			if err != nil || base.Scheme != "https" || base.Port() == "" || strings.ContainsAny(callback, "?#") {
				return errors.New("--callback must be an https URL with a port and no query, such as https://127.0.0.1:8443/digital-post")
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
			for _, system := range options.Systems {
				box.SetCallback(system.Name, base.JoinPath(system.Name).String())
			}
			if _, err = io.WriteString(cmd.OutOrStdout(), sandboxConfiguration(box, options, base.Host)); err == nil {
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
	flags.StringArrayVar(&systems, "system", []string{standard.Name + "=" + standard.CVR}, "a system as `name=CVR`; repeat it for more")
	flags.StringArrayVar(&receivers, "receive", nil, "let a system receive, as `name=protocol`: push, publish_subscribe or pull")
	flags.StringArrayVar(&pushReceipts, "push-receipts", nil, "push the receipts of the system with this `name`")
	flags.StringArrayVar(&sftp, "sftp", nil, "let the system with this `name` send by SFTP")
	flags.StringVar(&options.SFTPAddress, "sftp-listen", "127.0.0.1:9422", "`address` of the SFTP server, if a system uses it")
	flags.BoolVar(&options.Organisation, "organisation", false, "serve a small municipality as KOMBIT does")
	flags.BoolVar(&options.Paper, "paper", false, "serve KOMBIT's print service, and push each paper letter's status")
	flags.StringVar(&options.KOMBITAddress, "organisation-listen", "127.0.0.1:9444", "`address` of KOMBIT's services, also for --paper")
	flags.StringVar(&callback, "callback", "https://127.0.0.1:8443/digital-post", "`URL` at which systems are called, before /NAME")
	flags.BoolVar(&options.FreeRefusedUUIDs, "free-refused-uuids", false, "let the messageUUID of a refused letter be used again")
	flags.BoolVar(&options.MultipartPush, "multipart-push", false, "push each MeMo as a form, in place of raw XML")
	flags.Float64Var(&options.Speed, "speed", 1, "divide every resend interval by this")
	flags.IntVar(&options.Burst, "burst", sandbox.DefaultBurst, "calls that a system may make at once")
	flags.IntVar(&options.Rate, "rate", sandbox.DefaultRate, "calls that a system may make each second")
	flags.DurationVar(&options.ReceiptDelay, "receipt-delay", 3*time.Second, "the most that a receipt is late; 0 gives them at once and in order")
	flags.Uint64Var(&options.Seed, "seed", 0, "seed of the random delays")
	flags.BoolVar(&options.KeepMemos, "keep-memos", false, "keep each MeMo and paper letter in memory, to be read from the control port")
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

// setSandboxProtocols applies --receive, --push-receipts and --sftp.
func setSandboxProtocols(systems []sandbox.System, receivers, pushReceipts, sftp []string) error {
	find := func(name string) int {
		return slices.IndexFunc(systems, func(s sandbox.System) bool { return s.Name == name })
	}
	for _, value := range receivers {
		name, protocol, _ := strings.Cut(value, "=")
		i := find(name)
		if i < 0 || protocol == "" {
			return fmt.Errorf("--receive %q needs the name of a --system and a protocol, as in borgerservice=pull", value)
		}
		systems[i].Receive = protocol
	}
	for _, name := range pushReceipts {
		i := find(name)
		if i < 0 {
			return fmt.Errorf("--push-receipts %q names no system; add it with --system", name)
		}
		systems[i].PushReceipts = true
	}
	for _, name := range sftp {
		i := find(name)
		if i < 0 {
			return fmt.Errorf("--sftp %q names no system; add it with --system", name)
		}
		systems[i].SFTP = true
	}
	return nil
}

// sandboxConfiguration returns the YAML that points a gateway at the sandbox. It ends inside the last
// system, so a caller can append keys to that. %q is safe, since YAML's quoted strings take all of Go's escapes.
func sandboxConfiguration(box *sandbox.Sandbox, o sandbox.Options, callbackAddress string) string {
	systems := o.Systems
	var text strings.Builder
	fmt.Fprintf(&text, "# The sandbox is running, with its test controls at %s\n", box.ControlURL())
	text.WriteString("# Unless postbud init wrote the configuration for it, paste this there:\n")
	c := box.Credentials(systems[0].Name)
	if o.Paper {
		text.WriteString(box.PaperSection())
	}
	if o.Organisation {
		fmt.Fprintf(&text, `organisation:
  cvr: %q
  token_url: %q
  graphql_url: %q
  ca_file: %q
  cert_file: %q
  key_file: %q
  pinned_certs: [%q]
  soap: %s
`, systems[0].CVR, box.TokenURL(), box.GraphQLURL(), c.CAFile, c.CertFile, c.KeyFile, c.BeskedfordelerCertFile, box.SOAPSection())
	}
	if slices.ContainsFunc(systems, isCalledBack) || o.Organisation || o.Paper {
		fmt.Fprintf(&text, `callback:
  listen: %q
  cert_file: %q
  key_file: %q
  pinned_certs: [%q]
`, callbackAddress, c.WebCertFile, c.WebKeyFile, c.CallerCertFile)
	}
	text.WriteString("systems:\n")
	for _, system := range systems {
		c, receipts := box.Credentials(system.Name), "pull"
		if system.PushReceipts {
			receipts = "push"
		}
		fmt.Fprintf(&text, `  - name: %q
    cvr: %q
    label: Korsbæk Kommune
    url: %q
    ca_file: %q
    cert_file: %q
    key_file: %q
    api_key: %q
`, system.Name, system.CVR, box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey)
		if system.SFTP {
			fmt.Fprintf(&text, `    send: sftp
    sftp:
      address: %q
      user: %q
      key_file: %q
      host_key: %q
`, box.SFTPAddress(), c.SSHUser, c.SSHKeyFile, c.SSHHostKey)
		} else {
			fmt.Fprintf(&text, "    send: rest\n    receipts: %s\n", receipts)
		}
		if system.Receive != "" {
			fmt.Fprintf(&text, "    receive: %s\n", system.Receive)
		}
	}
	return text.String()
}

func isCalledBack(system sandbox.System) bool {
	return system.PushReceipts || system.Receive == "push" || system.Receive == "publish_subscribe"
}
