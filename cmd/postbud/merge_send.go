package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/spf13/cobra"
)

// show is the dry run. It prints every letter as JSON, or else the first one as text.
func (o *mergeOptions) show(cmd *cobra.Command, checked *merge.Checked) error {
	out := cmd.OutOrStdout()
	if o.asJSON {
		return checked.Write(cmd.Context(), out, merge.Compact, nil)
	}
	l, err := checked.Preview(checked.Valid[0])
	if err != nil {
		return err
	}
	var names []string
	for _, d := range l.Documents {
		names = append(names, d.Filename)
	}
	lines := []string{fmt.Sprintf("Row:      %d", checked.Valid[0]), "To:       " + l.Recipient.String(), "Subject:  " + l.Subject, "Files:    " + strings.Join(names, ", ")}
	if l.Paper != nil {
		lines = append(lines, "Paper:    "+strings.Join(l.Paper.Lines(), " / "))
	}
	lines = append(lines, "")
	if strings.HasPrefix(l.Documents[0].MediaType, "text/") {
		lines = append(append(lines, strings.Split(strings.TrimSpace(string(l.Documents[0].Content)), "\n")...), "")
	}
	for _, line := range lines {
		fmt.Fprintln(out, printable(strings.ReplaceAll(line, "\t", "    ")))
	}
	_, err = fmt.Fprintf(out, "Dry run: %s would be sent.\n", count(len(checked.Valid), "letter"))
	return err
}

// send uploads the letters, follows them, and says how it went.
func (o *mergeOptions) send(cmd *cobra.Command, gateway *client.Client, checked *merge.Checked, report io.Writer) error {
	b, err := o.upload(cmd, gateway, checked)
	if err != nil {
		return err
	}
	if b.Repeat {
		fmt.Fprintf(cmd.ErrOrStderr(), "This is a repeat of batch %s, so nobody gets a second letter. To send the same again, give a new --key.\n", b.ID)
	} else {
		fmt.Fprintf(cmd.ErrOrStderr(), "Uploaded %s as batch %s.\n", count(b.Letters(), "letter"), b.ID)
	}
	if checked.Invalid > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "Left out %s. Correct the list, and send it again with --skip-sent.\n", count(checked.Invalid, "invalid row"))
	}
	if !b.Repeat || b.Status == "held" {
		tellSentBefore(cmd.ErrOrStderr(), b)
	}
	sentBefore := b.SentBefore
	if !o.noWait {
		if b, err = follow(cmd, gateway, b); err != nil {
			return fmt.Errorf("stopped waiting: %w\nThe batch carries on. See it with 'postbud batch show %s', or stop it with 'postbud batch cancel %[2]s'", err, b.ID)
		}
	}
	b.SentBefore = sentBefore
	if !o.asJSON {
		printProblems(cmd.ErrOrStderr(), checked.Refused(b.Errors))
		b.Errors = nil // the check has printed the rest
	}
	if err := printBatch(cmd, b, o.asJSON); err != nil {
		return err
	}
	if o.reportFile != "" {
		if err := copyReport(cmd.Context(), gateway, b.ID, func(r io.Reader) error {
			_, err := io.Copy(report, r)
			return err
		}); err != nil {
			return fmt.Errorf("%s is not whole; fetch it with 'postbud batch report %s': %w", o.reportFile, b.ID, err)
		}
	}
	if checked.Invalid > 0 || b.Undelivered() > 0 {
		return errReported
	}
	return nil
}

// tellSentBefore names the rows whose recipient has had the same letter.
func tellSentBefore(out io.Writer, b client.Batch) {
	const most = 20
	sent := b.SentBefore
	if sent.Count == 0 {
		return
	}
	var rows []string
	for _, r := range sent.Rows[:min(len(sent.Rows), most)] {
		rows = append(rows, strconv.Itoa(r.Row))
	}
	if sent.Count > len(rows) {
		rows = append(rows, fmt.Sprintf("and %d more", sent.Count-len(rows)))
	}
	who := fmt.Sprintf("%s whose recipient has had the same letter in the last 30 days, or has it coming: %s", count(sent.Count, "row"), strings.Join(rows, ", "))
	if sent.LeftOut {
		fmt.Fprintf(out, "Left out %s.\n", who)
		return
	}
	fmt.Fprintf(out, "warning: the batch has %s.\nThey get it again. To stop that, run 'postbud batch cancel %s', and then this command with --skip-sent.\n", who, b.ID)
}

// follow waits for a batch, and passes on the gateway's reasons for a delay.
func follow(cmd *cobra.Command, gateway *client.Client, b client.Batch) (client.Batch, error) {
	bar, note := newProgress(cmd, "Sending", b.Total), ""
	defer bar.clear()
	return gateway.FollowBatch(cmd.Context(), b, func(b client.Batch) {
		if b.Moving() && b.Note != "" && b.Note != note {
			bar.clear()
			fmt.Fprintln(cmd.ErrOrStderr(), printable(b.Note))
		}
		note = b.Note
		bar.set(b.Total - b.Counts.Queued - b.Counts.Sent)
	})
}

// upload streams the letters to the gateway as a batch, making each only when it is to be sent.
func (o *mergeOptions) upload(cmd *cobra.Command, gateway *client.Client, checked *merge.Checked) (client.Batch, error) {
	bar := newProgress(cmd, "Uploading", len(checked.Valid))
	from, to := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := checked.Write(cmd.Context(), to, merge.ByRow, bar.set)
		to.CloseWithError(err) // an error breaks the upload off, so the gateway keeps none of it
		written <- err
	}()
	o.batch.Inputs = checked.Inputs()
	b, err := gateway.UploadBatch(cmd.Context(), from, o.batch)
	from.Close()
	writeErr := <-written
	bar.clear()

	refusal, _ := errors.AsType[*client.Problem](err)
	switch {
	case err == nil:
		return b, nil
	case refusal != nil && refusal.Status < 500:
		if problems := checked.Refused(refusal.Errors); len(problems) == 1 && problems[0].Row == 0 {
			return b, errors.New(printable("nothing was sent: " + problems[0].Error()))
		} else if len(problems) > 0 {
			printProblems(cmd.ErrOrStderr(), problems)
			return b, errors.New("nothing was sent, since the gateway refused those rows")
		}
		return b, errors.New(printable("nothing was sent: " + err.Error()))
	case writeErr != nil && !errors.Is(writeErr, io.ErrClosedPipe) && !errors.Is(writeErr, context.Canceled):
		return b, errors.New(printable("nothing was sent: " + writeErr.Error()))
	}
	return b, fmt.Errorf("the upload failed: %w\nRun the same command again. If the gateway did get it all, it knows the repeat", err)
}
