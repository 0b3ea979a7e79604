package main

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/cli/setup"
	"github.com/postbud/postbud/internal/core/access"
)

func clientCommand() *cobra.Command {
	return withSubcommands(&cobra.Command{Use: "client", Short: "Let a back-office system or a group of staff use the gateway"},
		clientAddCommand(), &cobra.Command{
			Use:   "token",
			Short: "Print a new token and its line, to replace a client's",
			Args:  cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error {
				token := rand.Text()
				_, err := fmt.Fprintf(cmd.OutOrStdout(), "Put this in place of the client's line. The old token then stops working.\n\n    token_sha256: %q\n%s", access.Hash(token), tokenNotice(token))
				return err
			},
		})
}

func tokenNotice(token string) string {
	return "\nThe token is shown only now:\n\n  export POSTBUD_TOKEN=" + token + "\n"
}

func clientAddCommand() *cobra.Command {
	var file string
	var write bool
	var c setup.Client
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Print a new client's token and its lines for the configuration",
		Long: "Print a new client's token, and its lines for the configuration. With --write, it adds the lines itself.\n" +
			"With --role, the client has no token: it is for those who have that role at the identity provider.",
		Example: "  postbud client add esdh --write\n  postbud client add drift --scope read,operate --system borgerservice\n" +
			"  postbud client add sagsbehandlere --role postbud-sagsbehandler --scope send,read,approve --approval required",
		Args:              oneArgument("new client"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("claim") && c.Role == "" {
				return usageError{errors.New("--claim needs --role, the value that the claim must hold")}
			}
			c.Name = args[0]
			token, notice := rand.Text(), ""
			if c.Role == "" {
				c.TokenSHA256, notice = access.Hash(token), tokenNotice(token)
			}
			lines, err := setup.AddClient(file, c, write)
			if err != nil {
				return err
			}
			lead := "Add these lines to the end of clients: in %s. A running gateway notices by itself.\n\n%s%s"
			if write {
				lead = "Added these lines to %s. A running gateway notices by itself.\n\n%s%s"
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), lead, file, lines, notice)
			return err
		},
	}
	configFlag(cmd, &file)
	flags := cmd.Flags()
	flags.StringSliceVar(&c.Systems, "system", nil, "the `names` of the systems that it may use; needed if there are several")
	flags.StringSliceVar(&c.Scopes, "scope", []string{"send", "read", "inbox"}, "its `scopes`")
	flags.StringVar(&c.Role, "role", "", "the `role` that stands for it at the identity provider")
	flags.StringVar(&c.Claim, "claim", "roles", "the `claim` that holds the role")
	flags.StringVar(&c.Approval, "approval", "", "`required`, if its letters wait until a second person releases them")
	flags.BoolVar(&write, "write", false, "add the lines to the configuration")
	return cmd
}

func secretCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "secret",
		Short:   "Print a new encryption key or webhook secret",
		Example: "  (umask 077; postbud secret > store-2.key)",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), setup.NewSecret())
			return err
		},
	}
}
