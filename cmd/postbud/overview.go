package main

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/receive/delivery"
	"github.com/postbud/postbud/internal/web/client"
)

func overviewCommand() *cobra.Command {
	var asJSON bool
	cmd := remote(&cobra.Command{
		Use:     "overview",
		Short:   "Say whether the post is flowing, and what needs attention",
		Long:    "Say whether the post is flowing, and what needs attention. The exit status is 1 if post has stopped.",
		Example: "  postbud overview\n  postbud overview --json",
		Args:    cobra.NoArgs,
	}, func(cmd *cobra.Command, gateway *client.Client, _ []string) error {
		answer, err := client.Call[json.RawMessage](cmd.Context(), gateway, client.Request{Method: "GET", Path: "/v1/overview"})
		if err != nil {
			return err
		}
		var o health.Overview
		if err := json.Unmarshal(answer, &o); err != nil {
			return err
		}
		if asJSON {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n", answer)
		} else {
			err = printOverview(cmd.OutOrStdout(), o)
		}
		if err == nil && !o.Flowing {
			return errReported
		}
		return err
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the overview as JSON")
	return cmd
}

func printOverview(out io.Writer, o health.Overview) error {
	if o.Flowing {
		fmt.Fprintln(out, "The post is flowing.")
	} else {
		fmt.Fprintln(out, "Post has stopped.")
	}
	for _, c := range o.Concerns {
		fmt.Fprintf(out, "\n  %-8s  %s\n            → %s\n", c.Severity, printable(c.Text), printable(c.Remedy))
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nSYSTEM\tQUEUED\tAWAITING RECEIPT\tOVERDUE\tPOST NOT TAKEN\tSTATE")
	for _, s := range o.Systems {
		untaken := 0
		for _, backlog := range s.Untaken {
			untaken += backlog.Count
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%s\n", printable(s.Name), s.Queued.Count, s.Awaiting, s.Overdue, untaken, systemState(s))
	}
	printTargets(table, "ENDPOINT", o.Endpoints)
	printTargets(table, "WEBHOOK", o.Webhooks)
	return table.Flush()
}

func systemState(s health.System) string {
	switch {
	case s.Paused != nil:
		return "paused since " + localTime(s.Paused.Since)
	case slices.ContainsFunc(s.Calls, func(c health.Call) bool { return c.Failing }):
		return "failing"
	}
	return "running"
}

func printTargets(table io.Writer, kind string, targets []delivery.State) {
	if len(targets) > 0 {
		fmt.Fprintf(table, "\n%s\tWAITING\tSTATE\n", kind)
	}
	for _, t := range targets {
		state := []string{"working"}
		switch {
		case !t.Deactivated.IsZero():
			state[0] = "deactivated since " + localTime(t.Deactivated)
		case t.BlacklistedUntil.After(time.Now()):
			state[0] = "not called until " + localTime(t.BlacklistedUntil)
		case !t.FailingSince.IsZero():
			state[0] = "failing since " + localTime(t.FailingSince)
		}
		if !t.NextAttempt.IsZero() {
			state = append(state, "next attempt "+localTime(t.NextAttempt))
		}
		fmt.Fprintf(table, "%s\t%d\t%s\n", printable(t.Name), t.Waiting, strings.Join(state, ", "))
	}
}
