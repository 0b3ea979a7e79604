package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/textproto"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
	"github.com/spf13/cobra"
)

type sendOptions struct {
	statusOptions
	cpr, cvr, subject, system, reference, key string
	urgent, reply, mandatory                  bool
	date                                      string
	paper                                     postal.Address
}

func sendCommand() *cobra.Command {
	var o sendOptions
	cmd := &cobra.Command{
		Use:   "send FILE... [--cpr NUMBER | --cvr NUMBER] [--subject TEXT]",
		Short: "Send a letter through a gateway",
		Long: `Send a letter through a gateway. With a recipient, the files are its documents, and the first
is the main one. With none, the one file is letter JSON or a ready MeMo.

` + remoteHelp + `

The exit status is 1 if the letter is refused or, with --wait, is not delivered. It is 3 if the
gateway has the letter, and --wait could not follow it.`,
		Example: "  postbud send afgørelse.pdf bilag.pdf --cpr 3102901234 --subject 'Afgørelse i din sag' --wait\n  postbud send brev.json --key sag-2026-117 --json",
		Args:    cobra.MinimumNArgs(1),
		RunE:    o.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.cpr, "cpr", "", "the recipient's CPR `number`")
	flags.StringVar(&o.cvr, "cvr", "", "the recipient's CVR `number`")
	flags.StringVar(&o.subject, "subject", "", "the `text` that the recipient sees in the mailbox")
	flags.BoolVar(&o.reply, "reply", false, "let the recipient answer")
	flags.BoolVar(&o.mandatory, "mandatory", false, "send as mandatory post, which reaches the exempt too")
	flags.StringVar(&o.date, "date", "", "the `day` to deliver it on, as in 2027-01-31")
	flags.StringVar(&o.paper.Name, "paper-name", "", "with the next three, the address to post it to if Digital Post cannot take it: the `name`")
	flags.StringVar(&o.paper.Street, "paper-street", "", "the `street` and number")
	flags.StringVar(&o.paper.PostalCode, "paper-postal-code", "", "the postal `code`")
	flags.StringVar(&o.paper.City, "paper-city", "", "the `city`")
	flags.StringVar(&o.paper.Country, "paper-country", "", "the `country`, if it is not Denmark")
	flags.BoolVar(&o.urgent, "urgent", false, "send at once, and not in a bulk")
	flags.StringVar(&o.system, "system", "", "the `name` of the system that sends, if the client has several")
	flags.StringVar(&o.reference, "reference", "", "your own `name` for the letter, such as a case number")
	flags.StringVar(&o.key, "key", "", "a `key` under which only one letter is ever taken")
	o.statusOptions.flags(cmd)
	cmd.MarkFlagsMutuallyExclusive("cpr", "cvr")
	return cmd
}

func (o *sendOptions) run(cmd *cobra.Command, names []string) error {
	var files []*os.File
	for _, name := range names {
		f, err := os.Open(name)
		if err != nil {
			return usageError{err}
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.IsDir() {
			return usageError{fmt.Errorf("%s is a folder; name the files in it", name)}
		}
		files = append(files, f)
	}
	r, err := o.request(files)
	if err != nil {
		return usageError{err}
	}
	gateway, err := gatewayClient()
	if err != nil {
		return err
	}
	var l client.Letter
	accepted, err := client.Call[json.RawMessage](cmd.Context(), gateway, r)
	if err == nil {
		err = json.Unmarshal(accepted, &l)
	}
	if refusal, ok := errors.AsType[*client.Problem](err); ok && refusal.Status < 500 && len(refusal.Errors) > 0 {
		printLetterFindings(cmd, "error", refusal.Errors)
		return errors.New("nothing was sent")
	} else if err != nil {
		return fmt.Errorf("%w\nRun it again with --key %s, and nobody gets it twice", err, r.IdempotencyKey)
	}
	printLetterFindings(cmd, "warning", l.Warnings)
	err = o.show(cmd, gateway, l.ID)
	if _, followFailed := errors.AsType[followError](err); followFailed && !o.wait {
		// A client with the scope send but not read cannot fetch the letter. Print the answer to the POST instead.
		return o.printStatus(cmd, l, accepted)
	}
	return err
}

func (o *sendOptions) request(files []*os.File) (client.Request, error) {
	q := url.Values{"urgent": {fmt.Sprint(o.urgent)}}
	for name, value := range map[string]string{"system": o.system, "reference": o.reference} {
		if value != "" {
			q.Set(name, value)
		}
	}
	r := client.Request{Method: "POST", Path: "/v1/messages?" + q.Encode(), IdempotencyKey: cmp.Or(o.key, uuid.NewString()), Body: files[0],
		ContentType: map[string]string{".json": "application/json", ".xml": "application/xml"}[strings.ToLower(filepath.Ext(files[0].Name()))]}
	switch addressed := o.cpr+o.cvr != ""; {
	case addressed && o.subject == "":
		return r, errors.New("--subject is missing")
	case addressed:
		from, to := io.Pipe()
		form := multipart.NewWriter(to)
		r.ContentType, r.Body = form.FormDataContentType(), from
		go func() { to.CloseWithError(o.writeForm(form, files)) }()
	case len(files) > 1 || r.ContentType == "" || len(o.fields()) > 0:
		return r, errors.New("give the recipient with --cpr or --cvr, or else only one .json or .xml file that is the whole letter")
	}
	return r, nil
}

// fields returns the names and values of the form's fields that a flag has set.
func (o *sendOptions) fields() [][2]string {
	set := map[bool]string{true: "true"}
	all := [][2]string{{"cpr", o.cpr}, {"cvr", o.cvr}, {"subject", o.subject}, {"reply", set[o.reply]}, {"mandatory", set[o.mandatory]},
		{"doNotDeliverUntilDate", o.date}, {"paper.name", o.paper.Name}, {"paper.street", o.paper.Street},
		{"paper.postalCode", o.paper.PostalCode}, {"paper.city", o.paper.City}, {"paper.country", o.paper.Country}}
	return slices.DeleteFunc(all, func(field [2]string) bool { return field[1] == "" })
}

func (o *sendOptions) writeForm(form *multipart.Writer, files []*os.File) error {
	for _, field := range o.fields() {
		_ = form.WriteField(field[0], field[1]) // a broken pipe also fails the writes below
	}
	for _, f := range files {
		name := filepath.Base(f.Name())
		part, err := form.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {multipart.FileContentDisposition("file", name)},
			"Content-Type":        {cmp.Or(memo.MediaTypeOf(name), "application/octet-stream")},
		})
		if err == nil {
			_, err = io.Copy(part, f)
		}
		if err != nil {
			return err
		}
	}
	return form.Close()
}

func printLetterFindings(cmd *cobra.Command, kind string, findings memo.Findings) {
	for _, f := range findings {
		fmt.Fprintln(cmd.ErrOrStderr(), printable(fmt.Sprintf("%s: %s [%s]", kind, strings.TrimPrefix(f.Field+": "+f.Message, ": "), f.Code)))
	}
}
