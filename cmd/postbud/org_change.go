package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/user"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/cli/org"
	"github.com/postbud/postbud/memo"
)

const changeHelp = "It shows the changes, and makes them only with --yes. It is safe to repeat, also after a failure, and\n" +
	"while the gateway runs. Each change goes in the gateway's audit trail."

// change is what the commands that write to the organisation share.
type change struct {
	file string
	from org.Moment
	yes  bool
	org.Execution
}

func (c *change) flags(cmd *cobra.Command) {
	configFlag(cmd, &c.file)
	cmd.Flags().Var(momentFlag{&c.from}, "from", "the `date` on which the changes take effect; the default is today")
	cmd.Flags().BoolVar(&c.yes, "yes", false, "make the changes")
	cmd.Flags().BoolVar(&c.OverrideMaster, "override-master", false, "also change what another system is the master of, and may change back")
}

func (c *change) run(cmd *cobra.Command, plan func(*org.Register) (*org.Plan, error)) error {
	register, err := openRegister(c.file)
	if err != nil {
		return err
	}
	defer register.Close()
	p, err := plan(register)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	total := printPlan(out, p)
	if warning := register.StoreWarning(); warning != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "Warning:", warning)
	}
	switch {
	case p.Foreign() && !c.OverrideMaster:
		return org.ErrForeign
	case !c.yes && total > 0:
		fmt.Fprintln(out, "Nothing is changed yet. Add --yes to make the changes.")
		return nil
	case !c.yes:
		return nil
	}
	if account, err := user.Current(); err == nil {
		c.By = account.Username
	}
	outcome, err := register.Execute(cmd.Context(), p, c.Execution) // with no changes it still renews the copy, which an earlier run may not have
	if outcome.NotRenewed != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "Warning: post may not follow yet, since the gateway's copy of the organisation was not renewed; run the same command again to renew it:", outcome.NotRenewed)
	}
	if errors.Is(err, org.ErrNoAudit) {
		return err
	} else if err != nil {
		return fmt.Errorf("%w\n%d of %d changes are confirmed. Run the same command again: it makes only those that are missing", err, outcome.Made, total)
	} else if total > 0 {
		fmt.Fprintln(out, "Done.")
	}
	return nil
}

// printPlan returns the number of changes.
func printPlan(out io.Writer, p *org.Plan) (total int) {
	if len(p.Steps) == 0 {
		fmt.Fprintln(out, "There is nothing to change.")
	} else {
		fmt.Fprintf(out, "Changes from %s:\n", memo.On(p.Day))
	}
	for _, step := range p.Steps {
		for _, c := range step.Changes {
			text := c.String()
			if step.Foreign {
				text += " [another system is its master]"
			}
			fmt.Fprintln(out, "  "+printable(text))
			total++
		}
	}
	for _, text := range p.Notes {
		fmt.Fprintln(out, "Note:", printable(text))
	}
	return total
}

func orgAssignCommand() *cobra.Command {
	var c change
	var a org.Assignment
	cmd := &cobra.Command{
		Use:   "assign KLE --unit UUID",
		Short: "Make a unit responsible for a KLE subject",
		Long: "Make a unit responsible for a KLE subject. A unit that has just that subject today loses it, unless\n" +
			"you add --share. Wider and narrower subjects stay where they are.\n\n" + changeHelp,
		Example: "  postbud org assign 02.34 --unit 00000000-0000-4000-8000-0000000000e1 --yes",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if a.KLE, err = org.ParseKLE(args[0]); err != nil {
				return usageError{err}
			}
			a.From = c.from
			return c.run(cmd, func(r *org.Register) (*org.Plan, error) { return r.Assign(cmd.Context(), a) })
		},
	}
	c.flags(cmd)
	cmd.Flags().StringVar(&a.Unit, "unit", "", "the unit's `UUID`, or its name")
	cmd.Flags().BoolVar(&a.Share, "share", false, "let the units that have the subject keep it")
	return required(cmd, "unit")
}

func orgApplyCommand() *cobra.Command {
	var c change
	var prune bool
	cmd := &cobra.Command{
		Use:   "apply FILE",
		Short: "Give the organisation the units, tasks and members of a CSV or XLSX file",
		Long: `Give the organisation the units, tasks and members of a CSV or XLSX file, such as:

  Enhed;Overordnet;KLE;Bruger
  Miljø;Teknik og Miljø;07.01, 09;byg1

Each row is about one unit, which a column UUID may name too. Nothing is removed without --prune.

` + changeHelp,
		Example: "  postbud org apply enheder.xlsx --from 2027-01-01",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f, err := withFile(cmd, args[0], org.ReadFile)
			if _, unopened := errors.AsType[*fs.PathError](err); unopened {
				return usageError{err}
			} else if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return c.run(cmd, func(r *org.Register) (*org.Plan, error) { return r.Apply(cmd.Context(), f, c.from, prune) })
		},
	}
	c.flags(cmd)
	cmd.Flags().BoolVar(&prune, "prune", false, "end the tasks and memberships of the file's units that the file does not have")
	return cmd
}
