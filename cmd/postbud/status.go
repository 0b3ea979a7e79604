package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

type statusOptions struct{ wait, asJSON bool }

func (o *statusOptions) flags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.wait, "wait", false, "wait until the letter is delivered or refused")
	cmd.Flags().BoolVar(&o.asJSON, "json", false, "print the letter's state as JSON")
}

func statusCommand() *cobra.Command {
	var o statusOptions
	cmd := &cobra.Command{
		Use:   "status ID|REFERENCE|CPR",
		Short: "Show how far a letter has come",
		Long: "Show a letter's timeline. Of several with one reference or to one CPR number, it shows the newest.\n\n" + remoteHelp +
			"\n\nThe exit status is 1 if the letter is rejected, cancelled, recalled or not found, and 3 if it\ncould not be followed. A letter that goes on paper is still rejected by Digital Post.",
		Example:           "  postbud status 8c2ea15d-61fb-4ba9-9366-42f8b194c114 --wait\n  postbud status sag-2026-117 --json",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			gateway, err := gatewayClient()
			if err != nil {
				return err
			}
			id, err := findLetter(cmd, gateway, args[0])
			if err != nil {
				return err
			}
			return o.show(cmd, gateway, id)
		},
	}
	o.flags(cmd)
	return cmd
}

func cancelCommand() *cobra.Command {
	return remote(&cobra.Command{
		Use:   "cancel ID",
		Short: "Stop a letter that has not left, or recall one that waits for its date",
		Args:  oneArgument("letter by its id"),
	}, func(cmd *cobra.Command, gateway *client.Client, args []string) error {
		return changeLetter(cmd, gateway, client.Request{Method: "DELETE", Path: "/v1/messages/" + url.PathEscape(args[0])})
	})
}

// changeLetter makes a call that answers with a letter, and prints where that now stands.
func changeLetter(cmd *cobra.Command, gateway *client.Client, r client.Request) error {
	l, err := client.Call[client.Letter](cmd.Context(), gateway, r)
	if err == nil {
		printLetter(cmd.OutOrStdout(), l)
	}
	return err
}

// localTime returns a time in this machine's zone, which it names.
func localTime(t time.Time) string { return t.Local().Format(time.DateTime + " MST") }

// cprShape matches what may be a CPR number. That is searched for in a POST body, to keep it out of URLs.
var cprShape = regexp.MustCompile(`^[0-36-9]\d(0[1-9]|1[0-2])\d{6}$`)

func findLetter(cmd *cobra.Command, gateway *client.Client, name string) (id string, err error) {
	if memo.IsUUID(name) {
		if _, err := gateway.Letter(cmd.Context(), name); err == nil {
			return name, nil
		}
	}
	r := client.Request{Method: "GET", Path: "/v1/messages?limit=2&reference=" + url.QueryEscape(name)}
	if cpr := string(compose.CleanID(memo.ID(name), memo.CPR)); cprShape.MatchString(cpr) {
		r = client.Request{Method: "POST", Path: "/v1/messages/search?limit=2", ContentType: "application/json", Body: strings.NewReader(`{"cpr": "` + cpr + `"}`)}
	}
	found, err := client.Call[struct{ Items []client.Letter }](cmd.Context(), gateway, r)
	switch {
	case err != nil:
		return "", err
	case len(found.Items) == 0:
		return "", errors.New("this client has no letter with that id or reference, or to that CPR number")
	case len(found.Items) > 1:
		fmt.Fprintln(cmd.ErrOrStderr(), "Several letters fit; this is the newest.")
	}
	return found.Items[0].ID, nil
}

// show prints a letter's events and then its status. With --wait, it prints each event as it happens.
func (o statusOptions) show(cmd *cobra.Command, gateway *client.Client, id string) error {
	out, ctx := cmd.OutOrStdout(), cmd.Context()
	printEvent := func(e client.Event) {
		if !o.asJSON {
			line := fmt.Sprintf("%s  %-15s %s", localTime(e.Time), strings.TrimPrefix(e.Type, "letter."), strings.TrimSpace(e.ErrorCode+" "+e.Note))
			fmt.Fprintln(out, printable(strings.TrimSpace(line)))
		}
	}
	var l client.Letter
	var rawJSON json.RawMessage
	var err error
	if o.wait {
		told := false
		l, err = gateway.FollowUntil(ctx, id, func(l client.Letter) bool {
			if l.AwaitsApproval && !told {
				fmt.Fprintln(cmd.ErrOrStderr(), "Waiting for someone else to approve it.", approveWith(l.BatchID))
				told = true
			}
			return l.Settled()
		}, printEvent)
	} else if l, err = gateway.Letter(ctx, id); err == nil {
		for _, e := range l.Events {
			printEvent(e)
		}
	}
	if err == nil && o.asJSON {
		rawJSON, err = client.Call[json.RawMessage](ctx, gateway, client.Request{Method: "GET", Path: "/v1/messages/" + id})
	}
	if err != nil {
		return followError{fmt.Errorf("%w\nThe gateway has the letter. See it with: postbud status %s", err, id)}
	}
	return o.printStatus(cmd, l, rawJSON)
}

// printStatus prints where a letter stands.
func (o statusOptions) printStatus(cmd *cobra.Command, l client.Letter, rawJSON json.RawMessage) error {
	out := cmd.OutOrStdout()
	if o.asJSON {
		fmt.Fprintf(out, "%s\n", rawJSON)
	} else {
		printLetter(out, l)
	}
	if l.Settled() && l.Status != "completed" {
		return errReported
	}
	return nil
}

func printLetter(out io.Writer, l client.Letter) {
	fmt.Fprintln(out, printable(strings.TrimSpace(fmt.Sprintf("Letter %s is %s. %s %s", l.ID, l.Status, l.Explanation.Meaning, l.Explanation.Remedy))))
	if f := l.FollowUp; f.Meaning != "" {
		line := f.Meaning
		if !f.At.IsZero() {
			line += " Digital Post's time: " + localTime(f.At) + "."
		}
		if !f.Until.IsZero() {
			line += " It is followed until " + localTime(f.Until) + "."
		}
		fmt.Fprintln(out, printable(line))
	}
	if status := l.PaperStatus(); status != "" {
		fmt.Fprintln(out, printable(strings.TrimSpace("Paper: "+status.Words()+". "+l.Paper.ErrorCode)))
	}
	if l.AwaitsApproval {
		fmt.Fprintln(out, "It waits for someone other than its sender, with the scope approve.")
		fmt.Fprintln(out, approveWith(l.BatchID))
	}
	if l.Caveat != "" {
		fmt.Fprintln(out, printable(l.Caveat))
	}
	if l.SystemPaused != nil {
		fmt.Fprintln(out, printable("Its system is paused: "+l.SystemPaused.Reason))
	}
}
