// Package demo plays a back office against a running gateway, and tells what happens.
package demo

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"mime/multipart"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/web/client"
)

// citizen is a CPR number that nobody has: it starts with the 31st of February.
const citizen = "3102901234"

const subject = "Afgørelse i din sag"

// Demo is a back office.
type Demo struct {
	Gateway *client.Client
	// Dir is where the sample letter is put.
	Dir string
	Out io.Writer
}

func (d *Demo) pdfFile() string { return filepath.Join(d.Dir, "afgørelse.pdf") }

// Send sends a PDF, follows it to its receipt, and returns its id.
func (d *Demo) Send(ctx context.Context) (string, error) {
	pdf := PDF(subject, "Kære Mads Skjern", "", "Vi har godkendt din ansøgning om at udvide butikken i Algade.",
		"Du kan klage over afgørelsen inden 4 uger.", "", "Venlig hilsen", "Korsbæk Kommune")
	if err := os.WriteFile(d.pdfFile(), pdf, 0o600); err != nil {
		return "", err
	}
	var body bytes.Buffer // writes to a bytes.Buffer cannot fail, so their errors are ignored
	form := multipart.NewWriter(&body)
	_ = form.WriteField("cpr", citizen)
	_ = form.WriteField("subject", subject)
	_ = form.WriteField("reply", "true")
	file, _ := form.CreateFormFile("file", filepath.Base(d.pdfFile()))
	_, _ = file.Write(pdf)
	_ = form.Close()

	fmt.Fprintf(d.Out, "\nSending %s to a citizen\n", filepath.Base(d.pdfFile()))
	letter, err := client.Call[client.Letter](ctx, d.Gateway,
		client.Request{Method: "POST", Path: "/v1/messages", ContentType: form.FormDataContentType(), Body: &body})
	if err != nil {
		return "", err
	}
	if letter, err = d.Gateway.Follow(ctx, letter.ID, d.printEvent); err != nil {
		return "", err
	} else if letter.Status != "completed" {
		return "", fmt.Errorf("the letter ended as %s %s", letter.Status, letter.ErrorCode)
	}
	return letter.ID, nil
}

// SendOnPaper sends a letter to a citizen who is exempt from Digital Post, and follows it until it is posted.
func (d *Demo) SendOnPaper(ctx context.Context, exempt string) error {
	fmt.Fprintln(d.Out, "\nSending a letter to a citizen who is exempt from Digital Post")
	letter, err := handIn(ctx, d.Gateway, letterJSON(exempt, subject, postalAddress))
	if err != nil {
		return err
	}
	underWay := []lifecycle.PaperStatus{lifecycle.PaperQueued, lifecycle.PaperSent, lifecycle.PaperPrinted}
	ended := func(l client.Letter) bool { return l.Settled() && !slices.Contains(underWay, l.PaperStatus()) }
	if letter, err = d.Gateway.FollowUntil(ctx, letter.ID, ended, d.printEvent); err != nil {
		return err
	} else if letter.PaperStatus() != lifecycle.PaperPosted {
		return fmt.Errorf("the letter ended as %s, and on paper as %q", letter.Status, letter.PaperStatus())
	}
	return nil
}

// postalAddress is the field of a letter's JSON that lets it go on paper.
const postalAddress = `"paper": {"name": "Maude Varnæs", "street": "Algade 12, 1. th", "postalCode": "4220", "city": "Korsør"}`

// letterJSON returns a letter as one line, with more fields.
func letterJSON(cpr, subject, fields string) string {
	return fmt.Sprintf(`{"recipient": {"cpr": %q}, "subject": %q, %s, "documents": [{"filename": "brev.pdf", "mediaType": "application/pdf", "content": %q}]}`+"\n",
		cpr, subject, fields, base64.StdEncoding.EncodeToString(PDF(subject, "Venlig hilsen", "Korsbæk Kommune")))
}

func handIn(ctx context.Context, gateway *client.Client, letter string) (client.Letter, error) {
	return client.Call[client.Letter](ctx, gateway, client.Request{Method: "POST", Path: "/v1/messages", ContentType: "application/json", Body: strings.NewReader(letter)})
}

func (d *Demo) printEvent(e client.Event) {
	fmt.Fprintf(d.Out, "  %s  %-18s %s\n", e.Time.Local().Format("15:04:05.000 MST"), e.Type, e.MessageID)
}

// PrintExamples prints commands to try.
func (d *Demo) PrintExamples() {
	curl := fmt.Sprintf("curl -H 'Authorization: Bearer %s' %s", string(d.Gateway.Token), d.Gateway.URL)
	fmt.Fprintf(d.Out, `
Send one yourself, and see how it went:

  %s/v1/messages -F cpr=%s -F 'subject=%s' -F %s
  %[1]s/v1/messages
  %[1]s/v1/inbox
`, curl, citizen, subject, shellQuote("file=@"+d.pdfFile()))
}

func shellQuote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
