package memo

import (
	"bytes"
	"encoding/xml"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

var fixtures = []string{"letter.xml", "nemsms.xml", "full-1.1.xml", "full-1.2.xml"}

// Parts of letter.xml.
const (
	subject       = "Afgørelse i din sag"
	citizen       = "0000000001"
	letterText    = "Du har fået medhold."
	letterContent = "RHUgaGFyIGbDpWV0IG1lZGhvbGQu"
	letterFile    = "MessageBody/MainDocument/File[1]/"
)

// sending judges on 1 March 2026.
var sending = Validator{Now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)}

// fixture returns a file from testdata, with the first of each old text replaced by the new.
func fixture(t testing.TB, name string, oldNew ...string) string {
	t.Helper()
	b, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	doc := strings.ReplaceAll(string(b), "\r\n", "\n")
	for pair := range slices.Chunk(oldNew, 2) {
		if !strings.Contains(doc, pair[0]) {
			t.Fatalf("%s has no %q", name, pair[0])
		}
		doc = strings.Replace(doc, pair[0], pair[1], 1)
	}
	return doc
}

func letter(t testing.TB, oldNew ...string) string {
	t.Helper()
	return fixture(t, "letter.xml", oldNew...)
}

func read(t testing.TB, doc string) *Message {
	t.Helper()
	m, err := Read(strings.NewReader(doc))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func write(t testing.TB, m *Message) string {
	t.Helper()
	var b strings.Builder
	if err := Write(&b, m); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func normalize(t testing.TB, doc string) string {
	t.Helper()
	var b strings.Builder
	if err := Normalize(&b, strings.NewReader(doc)); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func validate(t testing.TB, v Validator, doc string) *Report {
	t.Helper()
	report, err := v.Validate(strings.NewReader(doc))
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// expect compares findings with a list of "code field", where a warning starts with "?".
func expect(t testing.TB, findings Findings, want ...string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		s := strings.TrimSpace(f.Code + " " + f.Field)
		if f.Warning {
			s = "?" + s
		}
		got = append(got, s)
		if strings.Contains(f.Error(), citizen) || strings.Contains(f.Error(), subject) {
			t.Errorf("a finding quotes personal data: %v", f)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q\n%v", got, want, findings)
	}
}

// leaves lists a document's attributes and texts with their full paths, without the help of our model.
func leaves(t testing.TB, doc string) []string {
	t.Helper()
	var (
		found, path []string
		text        bytes.Buffer
		isLeaf      bool
	)
	for decoder := xml.NewDecoder(strings.NewReader(doc)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			path, isLeaf = append(path, "{"+token.Name.Space+"}"+token.Name.Local), true
			text.Reset()
			for _, a := range token.Attr {
				if a.Name.Space != "xmlns" {
					found = append(found, "@"+a.Name.Local+"="+a.Value)
				}
			}
		case xml.CharData:
			text.Write(token)
		case xml.EndElement:
			if isLeaf {
				found = append(found, strings.Join(path, "/")+"="+text.String())
			}
			path, isLeaf = path[:len(path)-1], false
		}
	}
}

func expectSameLeaves(t testing.TB, got, want string) {
	t.Helper()
	g, w := leaves(t, got), leaves(t, want)
	for i := range min(len(g), len(w)) {
		if g[i] != w[i] {
			t.Fatalf("leaf %d is\n%s\nwant\n%s", i, g[i], w[i])
		}
	}
	if len(g) != len(w) || len(w) == 0 {
		t.Fatalf("got %d leaves, want %d", len(g), len(w))
	}
}

// endless repeats a text for ever.
type endless struct {
	text string
	at   int
}

func repeat(text string, size int64) io.Reader {
	return io.LimitReader(&endless{text: strings.Repeat(text, 4096)}, size)
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

// splice returns doc with middle in place of the text old.
func splice(doc, old string, middle io.Reader) io.Reader {
	head, tail, _ := strings.Cut(doc, old)
	return io.MultiReader(strings.NewReader(head), middle, strings.NewReader(tail))
}
