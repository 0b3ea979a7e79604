package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/postbud/postbud/internal/cli/offline"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/htmlcheck"
	"github.com/spf13/cobra"
)

func validateCommand() *cobra.Command {
	var asJSON, strictHTML bool
	var validator memo.Validator
	cmd := &cobra.Command{
		Use:   "validate FILE...",
		Short: "Check MeMo XML, letter JSON or bulks",
		Long: `Check MeMo XML, letter JSON or tar.lzma bulks against the schema and Digital Post's
rules for senders. A FILE of - is standard input.

The exit status is 0 if all are valid, 1 if one is not, and 2 if one cannot be read.`,
		Example: "  postbud validate brev.xml\n  postbud validate --json udsendelse.tar.lzma",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			if strictHTML {
				validator.HTMLPolicy = htmlcheck.Strict
			}
			var invalid, unreadable error
			for _, file := range files {
				v, err := withFile(cmd, file, func(r io.Reader) (*offline.Verdict, error) { return offline.Validate(r, validator) })
				if err != nil {
					unreadable = errors.Join(unreadable, err)
				} else if err := printVerdict(cmd, file, v, asJSON, "valid"); err != nil {
					invalid = err
				}
			}
			if unreadable != nil {
				return usageError{unreadable}
			}
			return invalid
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each file")
	cmd.Flags().BoolVar(&validator.SchemaOnly, "schema-only", false, "leave out the rules for senders, as for a received MeMo (XML and bulks)")
	cmd.Flags().BoolVar(&strictHTML, "strict-html", false, "hold HTML to the whitelist for citizens, not the one for systems (XML and bulks)")
	return cmd
}

func packCommand() *cobra.Command {
	var archive string
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "pack DIR -o FILE",
		Short:   "Validate a folder of MeMos and pack it as a tar.lzma bulk",
		Long:    "Validate the .xml files in a folder and pack them, each under its messageUUID. If one is invalid, nothing is written.",
		Example: "  postbud pack breve -o udsendelse.tar.lzma",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			v, err := offline.Pack(cmd.Context(), args[0], archive, memo.Validator{})
			if err != nil {
				return err
			}
			return printVerdict(cmd, args[0], v, asJSON, "packed into "+archive)
		},
	}
	cmd.Flags().StringVarP(&archive, "output", "o", "", "the `file` to write")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the outcome as JSON")
	return required(cmd, "output")
}

func unpackCommand() *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:     "unpack FILE -o DIR",
		Short:   "Unpack a tar.lzma bulk",
		Example: "  postbud unpack udsendelse.tar.lzma -o breve",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			v, err := withFile(cmd, args[0], func(r io.Reader) (*offline.Verdict, error) { return offline.Unpack(r, dir) })
			if err != nil {
				return err
			}
			return printVerdict(cmd, args[0], v, false, "unpacked into "+dir)
		},
	}
	cmd.Flags().StringVarP(&dir, "output", "o", "", "the `folder` to write in")
	return required(cmd, "output")
}

func withFile[T any](cmd *cobra.Command, name string, use func(io.Reader) (T, error)) (result T, err error) {
	if name == "-" {
		return use(cmd.InOrStdin())
	}
	file, err := os.Open(name)
	if err != nil {
		return result, err
	}
	defer file.Close()
	defer context.AfterFunc(cmd.Context(), func() { file.Close() })() // so that Ctrl-C ends a long read
	result, err = use(file)
	return result, cmp.Or(cmd.Context().Err(), err)
}

// printVerdict prints a verdict, and returns errReported if the file is invalid.
func printVerdict(cmd *cobra.Command, file string, v *offline.Verdict, asJSON bool, success string) (err error) {
	out := cmd.OutOrStdout()
	if !v.Valid {
		err = errReported
	}
	if asJSON {
		_ = json.NewEncoder(out).Encode(struct {
			File string `json:"file"`
			*offline.Verdict
		}{file, v})
		return err
	}
	for _, note := range slices.Concat(v.Errors, v.Warnings) {
		where := file
		if note.Entry != "" {
			where += ": " + note.Entry
		}
		fmt.Fprintln(out, printable(where+": "+describe(note.Finding)))
	}
	if v.Omitted > 0 {
		fmt.Fprintf(out, "%s: and %s\n", file, count(v.Omitted, "more finding"))
	}
	if v.Valid {
		fmt.Fprintf(out, "%s: %s %s\n", file, count(v.Letters, "letter"), success)
	} else {
		fmt.Fprintf(out, "%s: invalid, %s\n", file, count(len(v.Errors), "error"))
	}
	return err
}

func describe(f memo.Finding) string {
	if f.Warning {
		return "warning: " + f.Error()
	}
	return "error: " + f.Error()
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// printable replaces control characters, so that text from a file or a server cannot send commands to the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return '?'
		}
		return r
	}, s)
}
