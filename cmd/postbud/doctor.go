package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/ops/doctor"
	"github.com/spf13/cobra"
)

func doctorCommand() *cobra.Command {
	var file string
	var asJSON, askAboutHTML bool
	cmd := &cobra.Command{
		Use:   "doctor [--html [FILE]]",
		Short: "Check the configuration, the store and each connection",
		Long: "Check the configuration, the store and each connection, and say how to mend what is wrong.\n" +
			"It sends no letter and changes nothing, so it is safe while the gateway runs.\nThe exit status is 1 if any check fails.",
		Example: "  postbud doctor\n  postbud doctor --html brev.html\n  sudo -u postbud postbud doctor --config /etc/postbud/postbud.yaml",
		Args: func(cmd *cobra.Command, args []string) error {
			if askAboutHTML {
				return cobra.MaximumNArgs(1)(cmd, args)
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var options doctor.Options
			if askAboutHTML {
				if options.HTML, err = htmlToAskAbout(args); err != nil {
					return err
				}
			}
			c, err := config.Load(file)
			findings := doctor.Configuration(file, err)
			if err == nil {
				findings = append(findings, options.Examine(cmd.Context(), c, new(net.Dialer).DialContext)...)
			}
			if asJSON {
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(findings)
			} else {
				err = printDiagnosis(cmd.OutOrStdout(), findings)
			}
			if err == nil && slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Level == doctor.Failure }) {
				return errReported
			}
			return err
		},
	}
	configFlag(cmd, &file)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the findings as JSON")
	cmd.Flags().BoolVar(&askAboutHTML, "html", false, "also ask Digital Post's validator about the HTML in FILE, or about a sample; nobody gets it")
	return cmd
}

// htmlToAskAbout returns the content of the file that is named, or else the sample.
func htmlToAskAbout(args []string) ([]byte, error) {
	const most = 10 << 20
	if len(args) == 0 {
		return []byte(doctor.SampleHTML), nil
	}
	file, err := os.Open(args[0])
	if err != nil {
		return nil, err
	}
	defer file.Close()
	html, err := io.ReadAll(io.LimitReader(file, most+1))
	if err == nil && (len(html) == 0 || len(html) > most) {
		err = fmt.Errorf("%s is empty or over 10 MiB; name a letter's HTML file", args[0])
	}
	return html, err
}

func printDiagnosis(out io.Writer, findings []doctor.Finding) error {
	var text strings.Builder
	counts, part := map[doctor.Level]int{}, ""
	for _, f := range findings {
		counts[f.Level]++
		if f.Part != part {
			part = f.Part
			fmt.Fprintln(&text, part)
		}
		fmt.Fprintf(&text, "  %-5s %s\n", map[doctor.Level]string{doctor.OK: "ok", doctor.Warning: "warn", doctor.Failure: "FAIL"}[f.Level], printable(f.Text))
		if f.Remedy != "" {
			fmt.Fprintf(&text, "        → %s\n", printable(f.Remedy))
		}
	}
	_, err := fmt.Fprintf(out, "%s\n%s, %s.\n", &text, count(counts[doctor.Failure], "failure"), count(counts[doctor.Warning], "warning"))
	return err
}
