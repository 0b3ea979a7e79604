// Postbud is a gateway between an authority's own systems and Digital Post.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/postbud/postbud/internal/ops/version"
	"github.com/spf13/cobra"
)

func main() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(150) // most of the heap lives for one letter; with more, a batch of PDF letters passes 150 MB
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx))
}

// errReported ends a command that has said what is wrong, with exit status 1.
var errReported = errors.New("reported")

// usageError ends a command with exit status 2.
type usageError struct{ error }

// followError is a failure to get the status of a letter. It ends a command with exit status 3:
// the gateway has the letter, so a script must not send it again.
type followError struct{ error }

func run(ctx context.Context) int {
	root := &cobra.Command{
		Use:           "postbud",
		Short:         "A gateway between an authority's own systems and Digital Post",
		Example:       "  # See it work, with nothing to set up\n  postbud demo",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	cobra.EnableCommandSorting = false
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Run a gateway:", demoCommand(), initCommand(), clientCommand(), secretCommand(), doctorCommand(), serveCommand(), routeCommand(), orgCommand(), storeCommand())
	group("Use a gateway:", sendCommand(), statusCommand(), cancelCommand(), mergeCommand(), batchCommand())
	group("Steer a gateway, with the scope operate:", operatorCommands()...)
	group("Work offline:", validateCommand(), packCommand(), unpackCommand(), sandboxCommand())
	root.AddCommand(versionCommand())

	// Whatever fails before a command's own work starts is a mistake in its use.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if err != errReported {
		fmt.Fprintf(os.Stderr, "postbud: %v\n%s", err, remedy(err))
	}
	if _, misused := errors.AsType[usageError](err); misused || !started {
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
		return 2
	} else if _, followFailed := errors.AsType[followError](err); followFailed {
		return 3
	}
	return 1
}

// withSubcommands makes a command that does nothing but by its subcommands.
func withSubcommands(cmd *cobra.Command, subcommands ...*cobra.Command) *cobra.Command {
	var names []string
	for _, sub := range subcommands {
		names = append(names, sub.Name())
	}
	cmd.RunE = func(*cobra.Command, []string) error {
		return usageError{errors.New("say what to do: " + strings.Join(names, ", "))}
	}
	cmd.AddCommand(subcommands...)
	return cmd
}

// required marks flags that a command cannot do without.
func required(cmd *cobra.Command, flags ...string) *cobra.Command {
	for _, name := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}
