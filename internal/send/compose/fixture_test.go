package compose

import (
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/memo"
)

const (
	pdf      = "%PDF-1.7\n%%EOF\n"
	person   = `"recipient": {"cpr": "3102001234"}`
	subject  = `"subject": "Afgørelse i din sag"`
	pdfFile  = `{"filename": "brev.pdf", "mediaType": "application/pdf", "content": "JVBERi0xLjcKJSVFT0YK"}`
	onePDF   = `"documents": [` + pdfFile + `]`
	smallest = `{
  "recipient": {"cpr": "310200-1234"},
  "subject": "Afgørelse i din sag",
  "documents": [{"filename": "afgørelse.pdf", "content": "JVBERi0xLjcKJSVFT0YK"}]
}`
)

var (
	composer = Composer{Systems: []*config.System{{Name: "borgerservice", CVR: "12345678", Label: "Korsbæk Kommune"}}}
	nemSMS   = object(person, subject, `"messageType": "NEMSMS", "notification": "Husk din tid på mandag"`)
	older    = with(`"memoVersion": "1.1", "sender": {"idTypeLabel": "Myndighed"}`)
)

func object(members ...string) string { return "{" + strings.Join(members, ", ") + "}" }

// with returns a sound letter that has more members.
func with(members string) string { return object(person, subject, onePDF, members) }

// holding returns a letter of these documents.
func holding(documents ...string) string {
	return object(person, subject, `"documents": [`+strings.Join(documents, ", ")+`]`)
}

func drafted(t *testing.T, compose func(io.Reader) (*Draft, error), input string) *Draft {
	t.Helper()
	d, err := compose(strings.NewReader(input))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	return d
}

// expect holds a draft to exactly these findings, each written "code field".
func expect(t *testing.T, d *Draft, want ...string) {
	t.Helper()
	var got []string
	for _, f := range d.Findings {
		got = append(got, strings.TrimSpace(f.Code+" "+f.Field))
		if strings.Contains(f.Error(), "310200") {
			t.Errorf("a finding quotes a CPR number: %v", f)
		}
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Errorf("findings are %q, want %q\n%v", got, want, d.Findings)
	}
}

// sent reads back the MeMo of a valid draft.
func sent(t *testing.T, d *Draft) *memo.Message {
	t.Helper()
	if !d.Findings.Valid() {
		t.Fatalf("refused: %v", d.Findings)
	}
	m, err := memo.Read(d.XML.Reader())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func text(t *testing.T, r io.Reader) string {
	t.Helper()
	data, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func contentOf(t *testing.T, f memo.File) string {
	t.Helper()
	r, err := f.Content()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	return text(t, r)
}

func everyField(t *testing.T) string {
	t.Helper()
	data, err := os.ReadFile("testdata/every-field.json")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
