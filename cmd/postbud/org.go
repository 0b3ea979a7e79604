package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/cli/org"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/memo"
)

func orgCommand() *cobra.Command {
	return withSubcommands(&cobra.Command{Use: "org", Short: "Read the organisation's history, and change its units and tasks"},
		orgShowCommand(), orgUnroutedCommand(), orgAssignCommand(), orgApplyCommand())
}

// momentFlag is a flag that holds a Danish day, or a time on one.
type momentFlag struct{ *org.Moment }

func (momentFlag) Type() string   { return "date" }
func (momentFlag) String() string { return "" }

func (f momentFlag) Set(text string) (err error) {
	*f.Moment, err = org.ParseMoment(text, time.Now())
	return err
}

func historyFlags(cmd *cobra.Command, at, known *org.Moment) {
	cmd.Flags().Var(momentFlag{at}, "at", "the `date` to ask about, such as 2026-03-31 or 31-03-2026; the default is today")
	cmd.Flags().Var(momentFlag{known}, "as-known", "leave out what was registered after this `time`, such as \"2026-03-31 14:30\"")
}

func openRegister(file string) (*org.Register, error) {
	c, err := loadConfig(file)
	if err != nil {
		return nil, err
	}
	return org.Open(c, new(net.Dialer).DialContext)
}

func orgShowCommand() *cobra.Command {
	var file string
	var at, known org.Moment
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "show UUID",
		Short:   "Show a unit, user, function, address or person as it was on a day",
		Example: "  postbud org show 00000000-0000-4000-8000-0000000000e5 --at 2026-03-01 --as-known \"2026-03-02 09:00\"",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			id, isUUID := org.ParseUUID(args[0])
			if !isUUID {
				return usageError{fmt.Errorf("%.50q is not a UUID; 'postbud route explain' prints a unit's", args[0])}
			}
			register, err := openRegister(file)
			if err != nil {
				return err
			}
			defer register.Close()
			record, err := register.Show(cmd.Context(), id, at, known)
			if err != nil {
				return err
			} else if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(record)
			}
			printRecord(cmd.OutOrStdout(), record, org.Describe(at, known, time.Now()))
			return nil
		},
	}
	configFlag(cmd, &file)
	historyFlags(cmd, &at, &known)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the answer as JSON")
	return cmd
}

var lifecycleWords = map[sf1500.Lifecycle]string{sf1500.Created: "KOMBIT's register is its master", sf1500.Imported: "it is imported from its master",
	sf1500.Passive: "it is no longer kept up to date", sf1500.Deleted: "it is deleted"}

func printRecord(out io.Writer, r org.Record, when string) {
	line := func(label string, parts ...string) {
		parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
		fmt.Fprintf(out, "%-14s%s\n", strings.ToUpper(label[:1])+label[1:]+":", printable(strings.Join(parts, ", ")))
	}
	state := "closed"
	if r.Active {
		state = "active"
	}
	line(r.Kind, fmt.Sprintf("%s (%s)", cmp.Or(r.Name, "no name"), r.UUID), state)
	line("at", when)
	line("registered", r.Registered.In(memo.Denmark()).Format(time.DateTime), lifecycleWords[r.Lifecycle])
	for _, l := range r.Links {
		name := strings.TrimSpace(l.Name + " (" + l.UUID + ")")
		if l.Name != "" && l.Kind == "task" {
			name = "KLE " + l.Name
		}
		line(l.Kind, name, l.Role, l.During())
	}
}

func orgUnroutedCommand() *cobra.Command {
	var file string
	var since org.Moment
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "unrouted",
		Short:   "List the KLE subjects of received post that found no unit",
		Long:    "List the KLE subjects of received post that found no unit. It only reads the store, so it is safe while the gateway runs.",
		Example: "  postbud org unrouted --since 2026-03-01",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := loadConfig(file)
			if err != nil {
				return err
			}
			u, err := org.FindUnrouted(cmd.Context(), c, since.Start())
			if err != nil {
				return err
			} else if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(u)
			}
			return printUnrouted(cmd.OutOrStdout(), u)
		},
	}
	configFlag(cmd, &file)
	cmd.Flags().Var(momentFlag{&since}, "since", "count only post from this `date` on; the default is all that the store has")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the answer as JSON")
	return cmd
}

func printUnrouted(out io.Writer, u org.Unrouted) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(u.Subjects) == 0 {
		fmt.Fprintln(table, "No post with a KLE subject lacks a unit.")
	} else {
		fmt.Fprintln(table, "KLE\tLETTERS\tLATEST\tUNIT NOW")
	}
	for _, s := range u.Subjects {
		unit := "none"
		if s.Unit != nil {
			unit = printable(s.Unit.Name)
		}
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\n", s.KLE, s.Letters, memo.On(s.Latest), unit)
	}
	if u.WithoutSubject > 0 {
		fmt.Fprintf(table, "Letters with no KLE subject, which no task can place: %d\n", u.WithoutSubject)
	}
	return table.Flush()
}
