package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/ops/doctor"
	"github.com/spf13/cobra"
)

func doctorCommand() *cobra.Command {
	var file string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the configuration, the store and each connection",
		Long: "Check the configuration, the store and each connection, and say how to mend what is wrong.\n" +
			"It sends no letter and changes nothing, so it is safe while the gateway runs.\nThe exit status is 1 if any check fails.",
		Example: "  postbud doctor\n  sudo -u postbud postbud doctor --config /etc/postbud/postbud.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := config.Load(file)
			findings := doctor.Configuration(file, err)
			if err == nil {
				findings = append(findings, doctor.Examine(cmd.Context(), c, new(net.Dialer).DialContext)...)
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
	return cmd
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
