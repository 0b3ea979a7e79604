// Package demo plays a back office against a running gateway, and tells what happens.
package demo

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"mime/multipart"
	"os"
	"path/filepath"
	"strings"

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

func (d *Demo) printEvent(e client.Event) {
	fmt.Fprintf(d.Out, "  %s  %-18s %s\n", e.Time.Local().Format("15:04:05.000"), e.Type, e.MessageID)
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
