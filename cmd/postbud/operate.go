package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/web/client"
)

// subject is a kind of thing that an operator steers.
type subject struct {
	noun, path string
	// named is set if they have names, which path then lists. The others have ids.
	named bool
}

var (
	aSystem         = subject{"system", "/v1/systems", true}
	anEndpoint      = subject{"endpoint", "/v1/endpoints", true}
	aWebhook        = subject{"webhook", "/v1/webhooks", true}
	aSentLetter     = subject{"sent letter", "/v1/messages", false}
	aReceivedLetter = subject{"received letter", "/v1/inbox", false}
)

// steer posts an action for one of a subject, and then prints done, whose verb stands for the name or id.
func (s subject) steer(cmd *cobra.Command, gateway *client.Client, name, action, done string) error {
	_, err := client.Call[json.RawMessage](cmd.Context(), gateway, client.Request{Method: "POST", Path: s.path + "/" + url.PathEscape(name) + "/" + action})
	if p, refused := errors.AsType[*client.Problem](err); refused && p.Status == http.StatusNotFound && len(p.Errors) > 0 {
		return s.notFound(cmd, gateway, name)
	} else if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), done+"\n", printable(name))
	return err
}

func (s subject) notFound(cmd *cobra.Command, gateway *client.Client, name string) error {
	missing := fmt.Errorf("this client has no %s %q", s.noun, name)
	if !s.named {
		return missing
	}
	list, err := client.Call[struct{ Items []struct{ Name string } }](cmd.Context(), gateway, client.Request{Method: "GET", Path: s.path})
	if err != nil || len(list.Items) == 0 {
		return missing
	}
	var names []string
	for _, item := range list.Items {
		names = append(names, printable(item.Name))
	}
	return fmt.Errorf("%w; it has %s", missing, strings.Join(names, ", "))
}

// command returns the command for an action that takes only a name or an id. The first word of use is the action.
func (s subject) command(use, short, done string) *cobra.Command {
	return remote(&cobra.Command{Use: use, Short: short, Args: oneArgument(s.noun)}, func(cmd *cobra.Command, gateway *client.Client, args []string) error {
		return s.steer(cmd, gateway, args[0], cmd.Name(), done)
	})
}

func oneArgument(noun string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 || args[0] == "" {
			return fmt.Errorf("name one %s, as in: %s", noun, strings.TrimSuffix(cmd.UseLine(), " [flags]"))
		}
		return nil
	}
}

func operatorCommands() []*cobra.Command {
	return []*cobra.Command{
		overviewCommand(),
		aSystem.command("pause SYSTEM", "Stop a system's calls to Digital Post and the print service",
			"Paused %s. Its letters are still taken in, and wait for: postbud resume %[1]s"),
		aSystem.command("resume SYSTEM", "Let a paused system go on", "Resumed %s."),
		retryCommand(),
		resendCommand(),
		settleCommand(),
		anEndpoint.command("reactivate ENDPOINT", "Let a deactivated endpoint have post again", "Reactivated %s."),
		rerouteCommand(),
		aReceivedLetter.command("dismiss ID", "Take a quarantined letter off the overview", "Dismissed %s."),
	}
}

func retryCommand() *cobra.Command {
	var received, endpoint, webhook bool
	cmd := remote(&cobra.Command{
		Use:   "retry ID|NAME",
		Short: "Try a letter, an endpoint or a webhook now",
		Long:  "Try a queued letter now, without waiting for its next attempt. A flag names something else to try.",
		Example: "  postbud retry 8c2ea15d-61fb-4ba9-9366-42f8b194c114\n  postbud retry --received 1f0c7a52-9d3e-4b86-a1c4-7e5b2d90f638\n" +
			"  postbud retry --endpoint esdh\n  postbud retry --webhook sagssystem",
		Args: oneArgument("letter, endpoint or webhook"),
	}, func(cmd *cobra.Command, gateway *client.Client, args []string) error {
		switch {
		case received:
			return aReceivedLetter.steer(cmd, gateway, args[0], "retry", "The received letter %s is being tried now.")
		case endpoint:
			return anEndpoint.steer(cmd, gateway, args[0], "retry", "What waits for %s is being tried now. See how it goes with: postbud overview")
		case webhook:
			return aWebhook.steer(cmd, gateway, args[0], "retry", "What waits for %s is being tried now. See how it goes with: postbud overview")
		}
		return aSentLetter.steer(cmd, gateway, args[0], "retry", "The letter is due now. Follow it with: postbud status %s --wait")
	})
	cmd.Flags().BoolVar(&received, "received", false, "push the received letter with that id to its endpoint")
	cmd.Flags().BoolVar(&endpoint, "endpoint", false, "push all that waits for the endpoint with that name")
	cmd.Flags().BoolVar(&webhook, "webhook", false, "call the webhook of the client with that name")
	cmd.MarkFlagsMutuallyExclusive("received", "endpoint", "webhook")
	return cmd
}

// filter returns a query with the flags that were given. Each key of parameters is a flag, and its value the API's name for it.
// A flag that is given empty, as by an unset variable, is refused: it would select everything.
func filter(cmd *cobra.Command, parameters map[string]string) (string, error) {
	query := url.Values{}
	for flag, parameter := range parameters {
		f := cmd.Flag(flag)
		if f.Changed && f.Value.String() == "" {
			return "", usageError{fmt.Errorf("--%s is empty", flag)}
		} else if f.Changed {
			query.Set(parameter, f.Value.String())
		}
	}
	return "?" + query.Encode(), nil
}

func resendCommand() *cobra.Command {
	cmd := remote(&cobra.Command{
		Use:     "resend",
		Short:   "Queue rejected letters again, once the cause is mended",
		Example: "  postbud resend --error-code sender.system.is.not.activated",
		Args:    cobra.NoArgs,
	}, func(cmd *cobra.Command, gateway *client.Client, _ []string) error {
		query, err := filter(cmd, map[string]string{"batch": "batch", "error-code": "errorCode", "system": "system"})
		if err != nil {
			return err
		}
		n, err := client.Call[outbox.Resent](cmd.Context(), gateway, client.Request{Method: "POST", Path: "/v1/messages/resend" + query})
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Queued %s again.\n", count(n.Queued, "letter"))
		for _, why := range slices.Sorted(maps.Keys(n.Skipped)) {
			fmt.Fprintf(cmd.OutOrStdout(), "Skipped %s: %s.\n", count(n.Skipped[why], "letter"), printable(why))
		}
		return nil
	})
	cmd.Flags().String("batch", "", "those of the batch with this `id`")
	cmd.Flags().String("error-code", "", "those rejected with this `code`")
	cmd.Flags().String("system", "", "only those of the system with this `name`")
	cmd.MarkFlagsOneRequired("batch", "error-code")
	return cmd
}

func settleCommand() *cobra.Command {
	var paper bool
	var outcome struct {
		Status    string `json:"status"`
		ErrorCode string `json:"errorCode,omitempty"`
		Note      string `json:"note,omitempty"`
	}
	cmd := remote(&cobra.Command{
		Use:   "settle ID",
		Short: "Record an outcome learnt from Digital Post's support or the print provider",
		Example: "  postbud settle 8c2ea15d-61fb-4ba9-9366-42f8b194c114 --status completed --note 'Support case 4711'\n" +
			"  postbud settle 8c2ea15d-61fb-4ba9-9366-42f8b194c114 --paper --status posted",
		Args: oneArgument(aSentLetter.noun),
	}, func(cmd *cobra.Command, gateway *client.Client, args []string) error {
		path := "/v1/messages/" + url.PathEscape(args[0])
		if paper {
			path += "/paper"
		}
		body, err := json.Marshal(outcome)
		if err != nil {
			return err
		}
		return changeLetter(cmd, gateway, client.Request{Method: "POST", Path: path + "/settle", ContentType: "application/json", Body: bytes.NewReader(body)})
	})
	cmd.Flags().StringVar(&outcome.Status, "status", "", "the `outcome`: completed, rejected, cancelled or recalled; on paper, such as posted")
	cmd.Flags().StringVar(&outcome.ErrorCode, "error-code", "", "Digital Post's `code`, for a rejected letter")
	cmd.Flags().StringVar(&outcome.Note, "note", "", "how the outcome is known, as `text` with no personal data")
	cmd.Flags().BoolVar(&paper, "paper", false, "the outcome is that of the letter on paper")
	return required(cmd, "status")
}

func rerouteCommand() *cobra.Command {
	cmd := remote(&cobra.Command{
		Use:     "reroute [ID]",
		Short:   "Route waiting post again, after the routes have changed",
		Example: "  postbud reroute\n  postbud reroute --endpoint esdh",
		Args:    cobra.MaximumNArgs(1),
	}, func(cmd *cobra.Command, gateway *client.Client, args []string) error {
		query, err := filter(cmd, map[string]string{"system": "system", "endpoint": "endpoint"})
		if err != nil {
			return err
		}
		if len(args) == 1 && cmd.Flags().NFlag() > 0 {
			return usageError{errors.New("give an id or flags, not both")}
		} else if len(args) == 1 {
			return aReceivedLetter.steer(cmd, gateway, args[0], "reroute", "Routed %s again.")
		}
		n, err := client.Call[inbox.Rerouted](cmd.Context(), gateway, client.Request{Method: "POST", Path: "/v1/inbox/reroute" + query})
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Moved %d of %s.\n", n.Moved, count(n.Waiting, "waiting letter"))
		}
		return err
	})
	cmd.Flags().String("system", "", "only the post of the system with this `name`")
	cmd.Flags().String("endpoint", "", "only the post that waits for the endpoint with this `name`")
	return cmd
}
