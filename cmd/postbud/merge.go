package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/spf13/cobra"
)

type mergeOptions struct {
	listFile, templateFile, reportFile string
	attachments                        []string
	list                               merge.ListOptions
	letter                             merge.Options
	batch                              client.BatchOptions
	dryRun, asJSON, noWait             bool
}

func mergeCommand() *cobra.Command {
	var o mergeOptions
	cmd := &cobra.Command{
		Use:   "merge LIST --subject TEXT (--template FILE | --pdf-column COLUMN)",
		Short: "Send a letter to each row of a CSV or XLSX list",
		Long: `Send a letter to each row of a CSV or XLSX list that has a column named CPR, CVR or
CPR/CVR. {{column}} in the template and the subject is filled from the row. Every letter
is checked before any is uploaded. If the command is cut off, run it again unchanged:
the gateway knows a repeat. A Word template becomes a PDF for each row, which needs
LibreOffice on this machine.

` + remoteHelp + `

The exit status is 0 if all went well, 1 if a row is invalid or a letter is not
delivered, and 2 if the command is wrong or a file that it names cannot be opened.`,
		Example: `  # Check everything and see the first letter, with no gateway
  postbud merge borgere.xlsx --template brev.docx --subject 'Ny tømmedag på {{adresse}}' --dry-run

  # Send each person's own PDF, and list who needs paper
  postbud merge borgere.csv --pdf-column fil --subject Afgørelse --lookup --report rapport.csv`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.listFile = args[0]
			return o.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.letter.Subject, "subject", "", "the `text` that the recipient sees in the mailbox")
	flags.StringVar(&o.templateFile, "template", "", "the letter, as a .docx, .html or .txt `file`, or a .pdf that is the same for all")
	flags.StringVar(&o.letter.PDFColumn, "pdf-column", "", "the `column` that names each recipient's PDF, in or below the list's folder")
	flags.StringVar(&o.letter.Filename, "filename", "", "the `name` that the recipient sees the letter under, if not its file's")
	flags.StringArrayVar(&o.attachments, "attach", nil, "a `file` that everyone gets; repeat it for more")
	flags.BoolVar(&o.letter.Mandatory, "mandatory", false, "send as mandatory post, which reaches the exempt too")
	flags.BoolVar(&o.letter.Paper, "paper", false, "post the letters that Digital Post cannot take, to the address in the list's columns")
	flags.StringVar(&o.list.Sheet, "sheet", "", "the `name` of the sheet, if several have recipients")
	flags.StringVar(&o.list.RecipientColumn, "recipient-column", "", "the `column` of CPR or CVR numbers, if its name does not tell")
	flags.StringVar(&o.letter.ReferenceColumn, "reference-column", "", "the `column` with your own name for each letter, such as a case number")
	flags.StringVar((*string)(&o.letter.Hidden), "hidden-rows", "", "`send` or skip the rows that Excel hides or filters away")
	flags.StringVar(&o.batch.System, "system", "", "the `name` of the system that sends, if the client has several")
	flags.StringVar(&o.batch.Reference, "reference", "", "your own `name` for the batch")
	flags.StringVar(&o.batch.IdempotencyKey, "key", "", "a `key` under which only one batch is ever taken")
	flags.BoolVar(&o.batch.ValidOnly, "valid-only", false, "send the valid rows, also if others are invalid")
	flags.BoolVar(&o.batch.SkipSent, "skip-sent", false, "leave out those who have had the same letter in the last 30 days")
	flags.BoolVar(&o.batch.Lookup, "lookup", false, "look the recipients up first, and send only to those who can receive")
	flags.BoolVar(&o.batch.Hold, "hold", false, "hold the batch until it is released")
	flags.StringVar(&o.reportFile, "report", "", "write who got a letter, who did not and why to a CSV `file`")
	flags.BoolVar(&o.noWait, "no-wait", false, "exit once the gateway has the batch")
	flags.BoolVar(&o.dryRun, "dry-run", false, "check and show the letters, and send nothing")
	flags.BoolVar(&o.asJSON, "json", false, "print the batch as JSON or, with --dry-run, each letter on a line")
	cmd.MarkFlagsOneRequired("template", "pdf-column")
	cmd.MarkFlagsMutuallyExclusive("template", "pdf-column")
	return required(cmd, "subject")
}

func (o *mergeOptions) run(cmd *cobra.Command) (err error) {
	if err := o.checkFlags(); err != nil {
		return usageError{err}
	}
	var gateway *client.Client
	if !o.dryRun {
		if gateway, err = gatewayClient(); err != nil {
			return err
		}
	}
	if o.letter.PDFColumn != "" {
		// A root also refuses a symbolic link that leads out of the folder.
		folder, err := os.OpenRoot(filepath.Dir(o.listFile))
		if err != nil {
			return usageError{err}
		}
		defer folder.Close()
		o.letter.Files = folder.FS()
	}
	checked, err := o.check(cmd)
	if err != nil {
		return err
	}
	defer checked.Close()
	// Made before the upload, so that a bad name stops the command while nothing is sent.
	report := io.Discard
	if o.reportFile != "" {
		file, failure := createReport(o.reportFile)
		if failure != nil {
			return usageError{failure}
		}
		defer func() {
			if failure := file.Close(); failure != nil {
				err = failure
			}
		}()
		report = file
	}
	switch {
	case len(checked.Valid) == 0:
		fmt.Fprintln(cmd.ErrOrStderr(), "Nothing was sent, since no row gives a letter.")
	case checked.Invalid > 0 && !o.batch.ValidOnly:
		fmt.Fprintln(cmd.ErrOrStderr(), "Nothing was sent. Correct the invalid rows, or send the others with --valid-only.")
	case o.dryRun:
		err = o.show(cmd, checked)
	default:
		return o.send(cmd, gateway, checked, report)
	}
	if err = errors.Join(err, checked.WriteReport(report)); err == nil && (checked.Invalid > 0 || len(checked.Valid) == 0) {
		return errReported
	}
	return err
}

func (o *mergeOptions) checkFlags() error {
	switch h := o.letter.Hidden; {
	case h != "" && h != merge.SendHidden && h != merge.SkipHidden:
		return errors.New("--hidden-rows must be send or skip")
	case o.letter.Subject == "" || o.templateFile+o.letter.PDFColumn == "":
		return errors.New("--subject, and --template or --pdf-column, must not be empty")
	case !compose.IsLabel(o.batch.Reference) || !compose.IsLabel(o.batch.IdempotencyKey):
		return fmt.Errorf("--reference and --key must each be one line of at most %d characters", compose.MaxLabel)
	}
	report, err := os.Stat(o.reportFile)
	if err == nil && slices.ContainsFunc(append([]string{o.listFile, o.templateFile}, o.attachments...), func(name string) bool {
		input, err := os.Stat(name)
		return err == nil && os.SameFile(input, report)
	}) {
		return errors.New("--report names a file that the mailing is made from; give the report a name of its own")
	}
	return nil
}

// check reads the files, judges every letter, and prints the problems.
func (o *mergeOptions) check(cmd *cobra.Command) (*merge.Checked, error) {
	list, err := readInput(cmd, o.listFile, func(_ string, r io.Reader) (*merge.List, error) { return merge.ReadList(r, o.list) })
	if err != nil {
		return nil, err
	}
	if o.templateFile != "" {
		if o.letter.Template, err = readInput(cmd, o.templateFile, merge.ReadTemplate); err != nil {
			return nil, err
		}
	}
	for _, name := range o.attachments {
		d, err := readInput(cmd, name, merge.ReadAttachment)
		if err != nil {
			return nil, err
		}
		o.letter.Attachments = append(o.letter.Attachments, d)
	}
	mailing, err := merge.New(list, o.letter)
	if err != nil {
		return nil, errors.New(printable(err.Error()))
	}
	if o.letter.Paper {
		fmt.Fprintln(cmd.ErrOrStderr(), printable("The postal address is from the columns "+strings.Join(mailing.AddressColumns(), ", ")+"."))
	}
	bar := newProgress(cmd, "Checking", list.Len())
	checked, err := mailing.Check(cmd.Context(), bar.set)
	bar.clear()
	if err == nil && (checked.Invalid == 0 || o.batch.ValidOnly) {
		bar = newProgress(cmd, "Converting", len(checked.Valid))
		checked, err = checked.Convert(cmd.Context(), bar.set)
		bar.clear()
	}
	if err != nil {
		mailing.Close()
		if p, ok := errors.AsType[merge.Problem](err); ok {
			err = errors.New(printable(p.Error()))
		}
		return nil, err
	}
	printProblems(cmd.ErrOrStderr(), checked.Problems)
	summary := "Checked " + count(list.Len(), "row")
	if list.Sheet != "" {
		summary += fmt.Sprintf(" of the sheet %q", list.Sheet)
	}
	summary += fmt.Sprintf(": %d valid, %d invalid", len(checked.Valid), checked.Invalid)
	if checked.Skipped > 0 {
		summary += fmt.Sprintf(", %d hidden and skipped", checked.Skipped)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), summary+".")
	return checked, nil
}

// readInput reads one of a mailing's files. One that cannot be opened is a mistake in the command.
func readInput[T any](cmd *cobra.Command, file string, read func(name string, r io.Reader) (T, error)) (T, error) {
	result, err := withFile(cmd, file, func(r io.Reader) (T, error) { return read(filepath.Base(file), r) })
	if p, ok := errors.AsType[merge.Problem](err); ok {
		err = errors.New(printable(file + ": " + withFlag(p).Error()))
	} else if err != nil && cmd.Context().Err() == nil {
		err = usageError{err}
	}
	return result, err
}

// flagForProblem names the flag that resolves a problem, by the problem's code.
var flagForProblem = map[string]string{
	merge.CodeNoHeader:  "--recipient-column",
	merge.CodeAmbiguous: "--recipient-column",
	merge.CodeSheet:     "--sheet",
	merge.CodeHidden:    "--hidden-rows send or skip",
}

func withFlag(p merge.Problem) merge.Problem {
	if flag, ok := flagForProblem[p.Code]; ok {
		p.Message += " (" + flag + ")"
	}
	return p
}

// printProblems prints a line for each problem, up to 20 rows with the same one. It only counts the rest.
func printProblems(out io.Writer, problems []merge.Problem) {
	const most = 20
	rows := map[merge.Problem]int{}
	var common []merge.Problem
	line := func(prefix string, p merge.Problem) {
		kind := "error: "
		if p.Warning {
			kind = "warning: "
		}
		fmt.Fprintln(out, printable(kind+prefix+withFlag(p).Error()))
	}
	for _, p := range problems {
		kind := p
		kind.Row = 0
		rows[kind]++
		if rows[kind] <= most {
			line("", p)
		} else if rows[kind] == most+1 {
			common = append(common, kind)
		}
	}
	for _, p := range common {
		line(count(rows[p]-most, "more row")+": ", p)
	}
}
