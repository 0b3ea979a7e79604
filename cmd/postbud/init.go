package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/cli/setup"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

var environments = []string{setup.Sandbox, "test", "qa", "production"}

func initCommand() *cobra.Command {
	var file string
	var a setup.Answers
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a first configuration and a client's token",
		Long:    "Write a first configuration and a client's token, and say what to enter in Administrativ Adgang.\nIn a terminal, it asks for the CVR number and the name if no flag gives them.",
		Example: "  postbud init --environment sandbox\n  postbud init --cvr 12345678 --label 'Korsbæk Kommune'\n  sudo postbud init --config /etc/postbud/postbud.yaml --data-dir /var/lib/postbud",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if a.Environment == setup.Sandbox {
				a.CVR, a.Label = cmp.Or(a.CVR, sandbox.DefaultSystem().CVR), cmp.Or(a.Label, "Korsbæk Kommune")
			} else if term.IsTerminal(int(os.Stdin.Fd())) {
				answers := bufio.NewScanner(os.Stdin)
				ask(cmd.OutOrStdout(), answers, "The authority's CVR number", &a.CVR)
				ask(cmd.OutOrStdout(), answers, "Its name, as recipients should see it", &a.Label)
			}
			a.CVR = strings.NewReplacer(" ", "", "-", "", "DK", "").Replace(a.CVR)
			switch {
			case a.CVR != "" && !memo.ID(a.CVR).Valid(memo.CVR):
				return usageError{errors.New("the CVR number must be 8 digits")}
			case !slices.Contains(environments, a.Environment):
				return usageError{errors.New("--environment must be sandbox, test, qa or production")}
			}
			if a.Environment == setup.Sandbox {
				if err := sandbox.Enrol(filepath.Join(filepath.Dir(file), setup.SandboxDir), sandbox.System{Name: a.Name, CVR: a.CVR}); err != nil {
					return err
				}
			}
			token, err := setup.Write(file, a)
			if err != nil {
				return err
			}
			if a.Environment == setup.Sandbox {
				printSandboxSteps(cmd.OutOrStdout(), file, a, token)
			} else {
				printNextSteps(cmd.OutOrStdout(), file, a, token)
			}
			return nil
		},
	}
	configFlag(cmd, &file)
	flags := cmd.Flags()
	flags.StringVar(&a.CVR, "cvr", "", "the authority's CVR `number`")
	flags.StringVar(&a.Label, "label", "", "the sender's `name`, as recipients see it")
	flags.StringVar(&a.Name, "name", "borgerservice", "your `name` for the system")
	flags.StringVar(&a.Environment, "environment", "test", "sandbox, which needs nothing from others, or Digital Post's test, qa or production")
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

// checkAndStart returns the commands that check a configuration, and start a gateway on it.
func checkAndStart(file string) (check, start string) {
	switch file {
	case "postbud.yaml":
		return "postbud doctor", "postbud serve"
	case "/etc/postbud/postbud.yaml": // installed from the .deb, so the user postbud must own the store
		return "sudo -u postbud postbud doctor --config " + file, "sudo systemctl enable --now postbud"
	}
	return "postbud doctor --config " + shellWord(file), "postbud serve --config " + shellWord(file)
}

var plainShellWord = regexp.MustCompile(`^[\pL\pN_./=:-]+$`)

// shellWord quotes a word if a shell would change it.
func shellWord(word string) string {
	if plainShellWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func printSandboxSteps(out io.Writer, file string, a setup.Answers, token string) {
	dir, simulate := filepath.Join(filepath.Dir(file), setup.SandboxDir), "postbud sandbox --paper"
	if dir != setup.SandboxDir {
		simulate += " --dir " + shellWord(dir)
	}
	if standard := sandbox.DefaultSystem(); a.Name != standard.Name || a.CVR != standard.CVR {
		simulate += " --system " + a.Name + "=" + a.CVR
	}
	if a.Receive {
		simulate += " --receive " + a.Name + "=pull"
	}
	check, start := checkAndStart(file)
	fmt.Fprintf(out, `Wrote %s, an encryption key, and the sandbox's certificates in %s. No letter leaves this machine.

1. Start the simulator of Digital Post and the print service:
     %s

2. In a second terminal, check the gateway and start it:
     %s
     %s

3. In a third, send a letter, or open http://127.0.0.1:8080. The token is shown only now:
     export POSTBUD_URL=http://127.0.0.1:8080
     export POSTBUD_TOKEN=%s
     echo 'Kære Mads' > brev.txt
     postbud send brev.txt --cpr 3102901234 --subject Hej --wait
   This citizen is exempt from Digital Post, and gets the letter on paper:
     postbud send brev.txt --cpr %s --subject Hej --paper-name 'Maude Varnæs' \
       --paper-street 'Algade 12' --paper-postal-code 4220 --paper-city Korsør
`, file, dir, simulate, check, start, token, sandbox.ExemptCPR)
}

func printNextSteps(out io.Writer, file string, a setup.Answers, token string) {
	beside := func(name string) string { return filepath.Join(filepath.Dir(file), name) }
	receiving, missing := "", ""
	if a.Receive {
		receiving = "\n     Also a recipient system (modtagersystem), with the protocol REST_PULL. The authority's\n       default recipient must use publish-subscribe instead; see docs/receiving.md"
	}
	if a.CVR == "" || a.Label == "" {
		missing = "\n     cvr and label in " + file
	}
	check, start := checkAndStart(file)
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
