package compose

import (
	"bytes"
	"io"
	"strings"
	"testing"
)

const boundary = "------------------------d74496d66958873e"

var (
	cprPart     = field("cpr", "3102001234")
	subjectPart = field("subject", "Afgørelse i din sag")
	pdfPart     = upload("brev.pdf", "application/pdf", pdf)
)

func fromForm(r io.Reader) (*Draft, error) { return composer.Form(r, boundary) }

// curl lays parts out as curl -F does.
func curl(parts ...string) string {
	return "--" + boundary + "\r\n" + strings.Join(parts, "\r\n--"+boundary+"\r\n") + "\r\n--" + boundary + "--\r\n"
}

func field(name, value string) string {
	return `Content-Disposition: form-data; name="` + name + "\"\r\n\r\n" + value
}

func upload(filename, mediaType, content string) string {
	return `Content-Disposition: form-data; name="file"; filename="` + filename + "\"\r\nContent-Type: " + mediaType + "\r\n\r\n" + content
}

func TestAFormIsTheSameLetterAsItsJSON(t *testing.T) {
	asFile := strings.Replace(upload("brev.json", "application/octet-stream", object(person, subject)), `"file"`, `"letter"`, 1)
	for name, c := range map[string]struct{ form, json string }{
		"plain":           {curl(cprPart, subjectPart, pdfPart), holding(pdfFile)},
		"no last newline": {strings.TrimSpace(curl(cprPart, subjectPart, pdfPart)), holding(pdfFile)},
		"file first":      {curl(pdfPart, subjectPart, field("recipient.cpr", "310200-1234")), holding(pdfFile)},
		"unknown type":    {curl(cprPart, subjectPart, upload("brev.pdf", "application/octet-stream", pdf)), holding(pdfFile)},
		"letter as file":  {curl(pdfPart, asFile), holding(pdfFile)},
		"slash in name":   {curl(cprPart, subjectPart, upload("Sag 12/2026.pdf", "application/pdf", pdf)), pdfNamed("Sag 12_2026.pdf")},
		"flags": {curl(cprPart, subjectPart, pdfPart, field("urgent", "true"), field("mandatory", "1"), field("reply", "false"), field("reference", "sag-17")),
			with(`"urgent": true, "mandatory": true, "reply": false, "reference": "sag-17"`)},
		"CSV from Windows": {curl(cprPart, subjectPart, pdfPart, upload("mål.csv", "application/vnd.ms-excel", "a;b")),
			holding(pdfFile, `{"filename": "mål.csv", "content": "YTti"}`)},
		"documents name their files": {curl(upload("a.txt", "text/plain", "a"), pdfPart, field("letter", holding(`{"filename": "brev.pdf"}`, `{"filename": "a.txt", "label": "Bilag"}`))),
			holding(pdfFile, `{"filename": "a.txt", "label": "Bilag", "content": "YQ=="}`)},
	} {
		t.Run(name, func(t *testing.T) {
			d := drafted(t, fromForm, c.form)
			if got := contentOf(t, sent(t, d).Body.Main.Files[0]); got != pdf {
				t.Errorf("the main document is %q", got)
			}
			if !bytes.Equal(d.Fingerprint, drafted(t, composer.JSON, c.json).Fingerprint) {
				t.Errorf("it is another letter:\n%s", text(t, d.XML.Reader()))
			}
		})
	}
}

func TestAFormInDoubtIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		parts []string
		want  string
	}{
		"two recipients":    {[]string{field("recipient.cpr", "3102009999")}, "cpr"},
		"forgotten @":       {[]string{field("file", "brev.pdf")}, "file"},
		"flag as a word":    {[]string{field("urgent", "ja")}, "urgent"},
		"legacy text":       {[]string{field("reference", "K\xf8ge")}, "reference"},
		"legacy file name":  {[]string{upload("afg\xf8relse.pdf", "application/pdf", pdf)}, "file"},
		"transfer encoding": {[]string{"Content-Transfer-Encoding: base64\r\n" + upload("a.txt", "text/plain", "YQ==")}, "file"},
		"texts disagree":    {[]string{field("letter", `{"subject": "Afslag"}`)}, "subject"},
		"flags disagree":    {[]string{field("letter", `{"mandatory": true}`), field("mandatory", "false")}, "mandatory"},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, drafted(t, fromForm, curl(append(c.parts, cprPart, subjectPart, pdfPart)...)), "request.invalid "+c.want)
		})
	}
}

func TestInputThatIsCutShortIsNeverALetter(t *testing.T) {
	for input, compose := range map[string]func(io.Reader) (*Draft, error){
		strings.TrimSpace(curl(cprPart, subjectPart, pdfPart, upload("bilag.txt", "text/plain", "bilag"))): fromForm,
		smallest: composer.JSON,
	} {
		for cut := range len(input) {
			if drafted(t, compose, input[:cut]).Findings.Valid() {
				t.Fatalf("accepted:\n%s", input[:cut])
			}
		}
	}
}
