package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
)

func batchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "batch",
		Short: "Show, release, cancel or report a batch of letters",
		Long:  "Show, release, cancel or report a batch of letters.\n\n" + remoteHelp,
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usageError{errors.New("say what to do: show, release, cancel or report")}
		},
	}
	cmd.AddCommand(
		batchAction("show", "Show how far a batch has come", (*client.Client).Batch),
		batchAction("release", "Let a held batch go, or approve someone else's", (*client.Client).ReleaseBatch),
		batchAction("cancel", "Stop the letters of a batch that have not left", (*client.Client).CancelBatch),
		batchReportCommand())
	return cmd
}

// batchID accepts one argument that is a batch's id.
func batchID(_ *cobra.Command, args []string) error {
	if len(args) != 1 || !memo.IsUUID(args[0]) {
		return errors.New("give the batch's id, which is a UUID")
	}
	return nil
}

func batchAction(name, short string, call func(*client.Client, context.Context, string) (client.Batch, error)) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   name + " ID",
		Short: short,
		Args:  batchID,
		RunE: func(cmd *cobra.Command, args []string) error {
			gateway, err := gatewayClient()
			if err != nil {
				return err
			}
			b, err := call(gateway, cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return printBatch(cmd, b, asJSON)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the batch as JSON")
	return cmd
}

func batchReportCommand() *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use:   "report ID",
		Short: "Write who got a batch's letters, who did not and why, as CSV",
		Args:  batchID,
		RunE: func(cmd *cobra.Command, args []string) error {
			gateway, err := gatewayClient()
			if err != nil {
				return err
			}
			return copyReport(cmd.Context(), gateway, args[0], func(r io.Reader) error {
				if name == "" {
					_, err := io.Copy(cmd.OutOrStdout(), r)
					return err
				}
				file, err := createReport(name)
				if err != nil {
					return usageError{err}
				}
				_, err = io.Copy(file, r)
				return errors.Join(err, file.Close())
			})
		},
	}
	cmd.Flags().StringVarP(&name, "output", "o", "", "the `file` to write, in place of standard output")
	return cmd
}

// createReport makes a file that only its owner can read, since a report holds CPR numbers.
func createReport(name string) (*os.File, error) {
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
}

func copyReport(ctx context.Context, gateway *client.Client, id string, write func(io.Reader) error) error {
	report, err := gateway.BatchReport(ctx, id)
	if err != nil {
		return err
	}
	defer report.Close()
	return write(report)
}

// printBatch prints a batch's counts, and the command that takes it further.
func printBatch(cmd *cobra.Command, b client.Batch, asJSON bool) error {
	out := cmd.OutOrStdout()
	if asJSON {
		return json.NewEncoder(out).Encode(b)
	}
	printFindings(cmd, b.Errors)
	var text strings.Builder
	fmt.Fprintln(&text, printable(fmt.Sprintf("Batch %s is %s, with %s.", b.ID, b.Status, count(b.Total, "letter"))))
	for _, w := range b.Warnings {
		fmt.Fprintln(&text, printable("Warning: "+w.Field+" "+w.Message))
	}
	if b.Note != "" {
		fmt.Fprintln(&text, printable(b.Note))
	}
	for _, line := range []struct {
		status string
		n      int
	}{
		{"queued", b.Counts.Queued}, {"sent", b.Counts.Sent}, {"completed", b.Counts.Completed}, {"rejected", b.Counts.Rejected},
		{"cancelled", b.Counts.Cancelled}, {"recalled", b.Counts.Recalled}, {"invalid", b.Counts.Invalid}, {"repeated", b.Counts.Repeated},
	} {
		if line.n > 0 {
			fmt.Fprintf(&text, "  %-10s %6d\n", line.status, line.n)
		}
	}
	for _, status := range lifecycle.PaperStatuses {
		if n := b.Paper[string(status)]; n > 0 {
			fmt.Fprintf(&text, "  %-10s %6d  %s\n", "paper", n, status.Words())
		}
	}
	if b.Status == "held" && b.OnPaper()+b.Addressed > 0 {
		fmt.Fprintf(&text, "Known to go on paper: %s. Up to %d more will, if Digital Post cannot take them; --lookup tells beforehand.\n", count(b.OnPaper(), "letter"), b.Addressed)
	}
	if b.AwaitsApproval {
		sender := strings.TrimPrefix(cmp.Or(b.UserName, b.User)+" of the client "+b.Client, " of ")
		fmt.Fprintln(&text, printable(fmt.Sprintf("It was handed in by %s, and waits for someone else with the scope approve.", sender)))
		fmt.Fprintln(&text, approveWith(b.ID))
	} else if b.Status == "held" {
		fmt.Fprintln(&text, "Send it with: postbud batch release", b.ID)
	} else if b.Moving() {
		fmt.Fprintln(&text, "Follow it with: postbud batch show", b.ID)
	}
	if b.Undelivered() > 0 {
		fmt.Fprintln(&text, "See who gets no letter, and why, with: postbud batch report", b.ID)
	}
	_, err := io.WriteString(out, text.String())
	return err
}

// approveWith says how an approver lets a batch go.
func approveWith(batchID string) string {
	return printable("An approver reads and releases it in the console, or runs: postbud batch release " + batchID)
}

// printFindings prints the errors that the gateway found in a batch's rows.
func printFindings(cmd *cobra.Command, findings memo.Findings) {
	var problems []merge.Problem
	for _, f := range findings {
		problems = append(problems, merge.Problem{Row: f.Row, Field: f.Field, Code: f.Code, Message: f.Message})
	}
	printProblems(cmd.ErrOrStderr(), problems)
}
