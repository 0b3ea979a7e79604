package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/client"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
)

type statusOptions struct{ wait, asJSON bool }

func (o *statusOptions) flags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.wait, "wait", false, "wait until the letter is delivered or refused")
	cmd.Flags().BoolVar(&o.asJSON, "json", false, "print the letter's state as JSON")
}

func statusCommand() *cobra.Command {
	var o statusOptions
	cmd := &cobra.Command{
		Use:   "status ID-OR-REFERENCE",
		Short: "Show how far a letter has come",
		Long: "Show a letter's timeline. Of several letters with one reference, it shows the newest.\n\n" + remoteHelp +
			"\n\nThe exit status is 1 if the letter is rejected, cancelled, recalled or not found.",
		Example:           "  postbud status 8c2ea15d-61fb-4ba9-9366-42f8b194c114 --wait\n  postbud status sag-2026-117 --json",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			gateway, err := remote()
			if err != nil {
				return err
			}
			if _, err := gateway.Letter(cmd.Context(), args[0]); err == nil && memo.IsUUID(args[0]) {
				return o.show(cmd, gateway, args[0])
			}
			found, err := client.Call[struct{ Items []client.Letter }](cmd.Context(), gateway,
				client.Request{Method: "GET", Path: "/v1/messages?limit=2&reference=" + url.QueryEscape(args[0])})
			switch {
			case err != nil:
				return err
			case len(found.Items) == 0:
				return errors.New("this client has no letter with that id or reference")
			case len(found.Items) > 1:
				fmt.Fprintln(cmd.ErrOrStderr(), "Several letters have this reference; this is the newest.")
			}
			return o.show(cmd, gateway, found.Items[0].ID)
		},
	}
	o.flags(cmd)
	return cmd
}

// show prints a letter's timeline, as it grows if it is to wait, and then where it stands.
func (o statusOptions) show(cmd *cobra.Command, gateway *client.Client, id string) error {
	out, ctx := cmd.OutOrStdout(), cmd.Context()
	tell := func(e client.Event) {
		if !o.asJSON {
			line := fmt.Sprintf("%s  %-15s %s", e.Time.Local().Format(time.DateTime), strings.TrimPrefix(e.Type, "letter."), strings.TrimSpace(e.ErrorCode+" "+e.Note))
			fmt.Fprintln(out, printable(strings.TrimSpace(line)))
		}
	}
	l, err := gateway.Letter(ctx, id)
	if o.wait && err == nil {
		l, err = gateway.Follow(ctx, id, tell)
	} else {
		for _, e := range l.Events {
			tell(e)
		}
	}
	if err == nil && o.asJSON {
		var whole json.RawMessage
		if whole, err = client.Call[json.RawMessage](ctx, gateway, client.Request{Method: "GET", Path: "/v1/messages/" + id}); err == nil {
			fmt.Fprintf(out, "%s\n", whole)
		}
	} else if err == nil {
		fmt.Fprintln(out, printable(strings.TrimSpace(fmt.Sprintf("Letter %s is %s. %s %s", l.ID, l.Status, l.Explanation.Meaning, l.Explanation.Remedy))))
		if l.SystemPaused != nil {
			fmt.Fprintln(out, printable("Its system is paused: "+l.SystemPaused.Reason))
		}
	}
	switch {
	case err != nil:
		return fmt.Errorf("%w\nThe gateway has the letter. See it with: postbud status %s", err, id)
	case l.Settled() && l.Status != "completed":
		return errReported
	}
	return nil
}
