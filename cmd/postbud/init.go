package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/cli/setup"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

var environments = []string{"test", "qa", "production"}

func initCommand() *cobra.Command {
	var file string
	var a setup.Answers
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a first configuration and a client's token",
		Long:    "Write a first configuration and a client's token, and say what to enter in Administrativ Adgang.\nIn a terminal, it asks for the CVR number and the name if no flag gives them.",
		Example: "  postbud init --cvr 12345678 --label 'Korsbæk Kommune'\n  sudo postbud init --config /etc/postbud/postbud.yaml --data-dir /var/lib/postbud",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if term.IsTerminal(int(os.Stdin.Fd())) {
				answers := bufio.NewScanner(os.Stdin)
				ask(cmd.OutOrStdout(), answers, "The authority's CVR number", &a.CVR)
				ask(cmd.OutOrStdout(), answers, "Its name, as recipients should see it", &a.Label)
			}
			a.CVR = strings.NewReplacer(" ", "", "-", "", "DK", "").Replace(a.CVR)
			switch {
			case a.CVR != "" && !memo.ID(a.CVR).Valid(memo.CVR):
				return usageError{errors.New("the CVR number must be 8 digits")}
			case !slices.Contains(environments, a.Environment):
				return usageError{errors.New("--environment must be test, qa or production")}
			}
			token, err := setup.Write(file, a)
			if err == nil {
				printNextSteps(cmd.OutOrStdout(), file, a, token)
			}
			return err
		},
	}
	configFlag(cmd, &file)
	flags := cmd.Flags()
	flags.StringVar(&a.CVR, "cvr", "", "the authority's CVR `number`")
	flags.StringVar(&a.Label, "label", "", "the sender's `name`, as recipients see it")
	flags.StringVar(&a.Name, "name", "borgerservice", "your `name` for the system")
	flags.StringVar(&a.Environment, "environment", "test", "test, qa or production")
	flags.StringVar(&a.DataDir, "data-dir", "data", "the `folder` of the store, from the configuration's")
	flags.BoolVar(&a.Receive, "receive", false, "also fetch the post that comes to the authority")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("environment", cobra.FixedCompletions(environments, cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

func ask(out io.Writer, answers *bufio.Scanner, question string, answer *string) {
	if *answer == "" {
		fmt.Fprintf(out, "%s: ", question)
		answers.Scan()
		*answer = strings.TrimSpace(answers.Text())
	}
}

func printNextSteps(out io.Writer, file string, a setup.Answers, token string) {
	beside := func(name string) string { return filepath.Join(filepath.Dir(file), name) }
	receiving, missing, flag := "", "", ""
	if a.Receive {
		receiving = "\n     Also a recipient system (modtagersystem), with the protocol REST_PULL. The authority's\n       default recipient must use publish-subscribe instead; see docs/receiving.md"
	}
	if a.CVR == "" || a.Label == "" {
		missing = "\n     cvr and label in " + file
	}
	if file != "postbud.yaml" {
		flag = " --config " + file
	}
	check, start := "postbud doctor"+flag, "postbud serve"+flag
	if file == "/etc/postbud/postbud.yaml" { // installed from the .deb, so the user postbud must own the store
		check, start = "sudo -u postbud "+check, "sudo systemctl enable --now postbud"
	}
	fmt.Fprintf(out, `Wrote %s, and an encryption key in %s.

1. In Digital Post's Administrativ Adgang for %s, create an active system for CVR number %s:
     A sender system (afsendersystem), with the protocol REST_PULL%s
     IP address: the public one that this machine calls from
   Nothing needs to call you, and no certificate is uploaded.

2. Fill in:
     %s  the OCES system certificate from MitID Erhverv, for %[3]s
     %[7]s  its password
     %s  the API key that the system's page shows, starting with "Basic"%s

3. Check it, and start:
     %s
     %s

4. Send with 'postbud send', or open http://127.0.0.1:8080. The token is shown only now:
     export POSTBUD_URL=http://127.0.0.1:8080
     export POSTBUD_TOKEN=%s
`, file, beside(setup.KeyFile), a.Environment, cmp.Or(a.CVR, "…"), receiving,
		beside(setup.CertFile), beside(setup.PasswordFile), beside(setup.APIKeyFile), missing, check, start, token)
}
