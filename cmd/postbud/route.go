package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"

	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
)

func routeCommand() *cobra.Command {
	var file string
	var q gateway.Question
	var asJSON bool
	explain := &cobra.Command{
		Use:   "explain FILE",
		Short: "Say which unit and endpoint a MeMo would go to, and why",
		Long: "Say which unit and endpoint a MeMo would go to, and why. It uses the gateway's stored copy of the\n" +
			"organisation, or fetches one if there is none. It changes nothing, so it is safe while the gateway runs.\n" +
			"With --at or --as-known, it asks KOMBIT how the organisation was then, and applies today's routes to that.",
		Example: "  postbud route explain brev.xml --config /etc/postbud/postbud.yaml\n  postbud route explain brev.xml --at 2026-03-01",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := loadConfig(file)
			if err != nil {
				return err
			}
			report, err := withFile(cmd, args[0], memo.Validator{SchemaOnly: true}.Validate)
			if err != nil {
				return usageError{err}
			} else if report.Message == nil {
				return fmt.Errorf("%s would be quarantined, since it cannot be read as a MeMo: %s", args[0], printable(describe(report.Findings.Errors()[0])))
			}
			e, err := gateway.Explain(cmd.Context(), c, q, &report.Message.Header, new(net.Dialer).DialContext)
			if err != nil {
				return err
			} else if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(e)
			}
			printExplanation(cmd.OutOrStdout(), e)
			return nil
		},
	}
	configFlag(explain, &file)
	historyFlags(explain, &q.At, &q.Known)
	explain.Flags().StringVar(&q.System, "system", "", "the `name` of the system that receives it, if there are several")
	explain.Flags().BoolVar(&asJSON, "json", false, "print the answer as JSON")
	cmd := &cobra.Command{Use: "route", Short: "See how received post is routed"}
	cmd.AddCommand(explain)
	return cmd
}

func printExplanation(out io.Writer, e gateway.Explanation) {
	unit := "none"
	if e.Unit != nil {
		unit = e.Unit.Name + " (" + e.Unit.UUID + ")"
	}
	lines := []string{"System:    " + e.System, "Unit:      " + unit, "Endpoint:  " + cmp.Or(e.Endpoint, "none, so it waits in the inbox"), "Why:       " + e.Reason.String()}
	for _, note := range e.Notes {
		lines = append(lines, "Note:      "+note)
	}
	for _, line := range lines {
		fmt.Fprintln(out, printable(line))
	}
}
