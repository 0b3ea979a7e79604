package compose

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

const (
	address  = `"paper": {"name": "Mads Skjern", "street": "Algade 1", "postalCode": "4220", "city": "Korsør"}`
	textFile = `{"filename": "brev.txt", "mediaType": "text/plain", "content": "SGVq"}`
)

func onPaper(documents ...string) string {
	return object(person, subject, address, `"documents": [`+strings.Join(documents, ", ")+`]`)
}

func fileOf(name, content string) string {
	return `{"filename": "` + name + `", "mediaType": "` + memo.MediaTypeOf(name) + `", "content": "` + base64.StdEncoding.EncodeToString([]byte(content)) + `"}`
}

func TestAnAddressIsMendedAndKeptOutOfTheMeMo(t *testing.T) {
	d := drafted(t, composer.JSON, object(person, subject, `"documents": [`+textFile+`]`,
		`"paper": {"name": " Mads  Skjern", "street": "Algade 1, DK-4220 Korsør", "country": "Danmark"}`))
	expect(t, d)
	if want := (postal.Address{Name: "Mads Skjern", Street: "Algade 1", PostalCode: "4220", City: "Korsør"}); d.Paper == nil || *d.Paper != want {
		t.Errorf("the address is %q", d.Paper.Lines())
	}
	if strings.Contains(text(t, d.XML.Reader()), "Algade") {
		t.Error("the address is in the MeMo")
	}
}

func TestWhatCannotBePrintedIsRefusedByItsField(t *testing.T) {
	sheet := fileOf("tal.csv", "a;b")
	for name, c := range map[string]struct{ input, want string }{
		"postal code":   {strings.Replace(onPaper(textFile), "4220", "42", 1), "paper.address.invalid paper.postalCode"},
		"NemSMS":        {strings.Replace(nemSMS, "{", "{"+address+", ", 1), "paper.not.printable paper"},
		"spreadsheet":   {onPaper(textFile, sheet), "paper.not.printable documents[1]"},
		"PDF, no pages": {onPaper(pdfFile), "paper.not.printable documents[0]"},
		"second file":   {onPaper(textFile, `{"files": [`+sheet+`, `+fileOf("b.txt", "你好")+`]}`), "paper.not.printable documents[1].files[1]"},
		"subject":       {strings.Replace(onPaper(textFile), "din sag", "🎄", 1), "paper.not.printable subject"},
		"over 7 MiB":    {onPaper(fileOf("a.txt", strings.Repeat("a", 7<<20+1))), "paper.too.large documents[0]"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, drafted(t, composer.JSON, c.input), c.want) })
	}
}

func TestAFormTakesAnAddress(t *testing.T) {
	letter := upload("brev.txt", "text/plain", "Hej")
	want := drafted(t, composer.JSON, onPaper(textFile))
	for _, form := range []string{
		curl(cprPart, subjectPart, letter, field("letter", object(address))),
		curl(cprPart, subjectPart, letter, field("paper.name", "Mads Skjern"), field("paper.street", "Algade 1"),
			field("letter", `{"paper": {"postalCode": "4220"}}`), field("paper.city", "Korsør")),
	} {
		if d := drafted(t, fromForm, form); d.Paper == nil || !bytes.Equal(d.Fingerprint, want.Fingerprint) {
			t.Errorf("it is another letter: %v", d.Findings)
		}
	}
	expect(t, drafted(t, fromForm, curl(cprPart, subjectPart, pdfPart, field("letter", object(address)))), "paper.not.printable documents[0]")
	expect(t, drafted(t, fromForm, curl(cprPart, subjectPart, letter, field("paper.town", "Korsør"))), codeInvalid+" paper.town")
}

func TestAnotherAddressMakesAnotherLetter(t *testing.T) {
	seen := map[string]bool{}
	for _, input := range []string{holding(textFile), onPaper(textFile), strings.Replace(onPaper(textFile), "Algade 1", "Algade 3", 1)} {
		seen[string(drafted(t, composer.JSON, input).Fingerprint)] = true
	}
	if len(seen) != 3 {
		t.Errorf("three letters have %d fingerprints", len(seen))
	}
}

// Stores hold such fingerprints, and a repeat is known by them.
func TestALetterWithNoAddressKeepsItsReleasedFingerprint(t *testing.T) {
	const released = "545676352968a3bd5c1ac31fefe673eacad1eb5502f01acc9fff3920b6a359dd"
	const documents = `"documents": [{"filename": "brev.pdf", "mediaType": "application/pdf", "content": "JVBERi0xLjcK"}]`
	for _, input := range []string{object(person, subject, documents), object(person, subject, documents, `"paper": null`)} {
		if got := hex.EncodeToString(drafted(t, composer.JSON, input).Fingerprint); got != released {
			t.Errorf("the fingerprint is %s", got)
		}
	}
}

func TestACallerWhoLeavesIsNotToldThatTheLetterIsUnprintable(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := composer.Within(ctx, nil).JSON(strings.NewReader(onPaper(fileOf("a.html", "<p>Hej</p>")))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
