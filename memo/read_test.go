package memo

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestFilesAsPeopleSaveThemReadAlike(t *testing.T) {
	encode := func(e encoding.Encoding, name string) string {
		doc, err := e.NewEncoder().String(letter(t, "UTF-8", name))
		if err != nil {
			t.Fatal(err)
		}
		return doc
	}
	clean := letter(t)
	for _, tc := range []struct {
		name, doc string
		canonical bool
	}{
		{"clean", clean, true},
		{"no declaration", letter(t, declaration+"\n", ""), true},
		{"another declaration", letter(t, declaration, `<?xml version='1.0' encoding='utf-8' standalone='yes' ?>`), true},
		{"CRLF", strings.ReplaceAll(clean, "\n", "\r\n"), true},
		{"comments and CDATA", letter(t, "din sag", "<!-- a --><![CDATA[din]]>&#32;sag") + "<!-- b -->", true},
		{"an unused namespace that is no URI", letter(t, " memoVersion", ` xmlns:x="a b##" memoVersion`), true},
		{"blank line first", "\n" + clean, false},
		{"byte-order mark", "\ufeff" + clean, false},
		{"UTF-16LE", encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"), false},
		{"UTF-16BE", encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"), false},
		{"UTF-16LE without a mark", encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16"), false},
		{"UTF-16BE without a mark", encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16"), false},
		{"UTF-16 that says UTF-8", encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-8"), false},
		{"UTF-8 that says UTF-16", letter(t, "UTF-8", "utf-16"), false},
		{"ISO-8859-1", encode(charmap.ISO8859_1, "ISO-8859-1"), false},
		{"windows-1252", encode(charmap.Windows1252, "windows-1252"), false},
		{"another prefix", strings.NewReplacer("memo:", "ns2:", ":memo", ":ns2").Replace(clean), false},
		{"default namespace", strings.NewReplacer("memo:", "", ":memo", "").Replace(clean), false},
	} {
		t.Run(tc.name, func(t *testing.T) {
			report, err := sending.Validate(iotest.OneByteReader(strings.NewReader(tc.doc)))
			if err != nil {
				t.Fatal(err)
			}
			expect(t, report.Findings)
			if report.Canonical != tc.canonical || report.Size != int64(len(tc.doc)) {
				t.Errorf("canonical %t, size %d of %d", report.Canonical, report.Size, len(tc.doc))
			}
			want := write(t, read(t, clean))
			if got := write(t, read(t, tc.doc)); got != want {
				t.Errorf("read as\n%s", got)
			}
			expectSameLeaves(t, normalize(t, tc.doc), want)
		})
	}
}

func TestUnreadableDocumentsNameTheCause(t *testing.T) {
	const invalid = "memo.invalid"
	var attributes strings.Builder
	for i := range maxAttributes + 1 {
		fmt.Fprintf(&attributes, ` a%d=""`, i)
	}
	for _, tc := range []struct{ name, doc, code, cause string }{
		{"empty", "", invalid, "no XML element"},
		{"JSON", `{"subject": "a"}`, invalid, "one XML element"},
		{"another root", "<html/>", "memo.root.invalid", "html"},
		{"no namespace", "<Message/>", "memo.namespace.not.found", "xmlns:memo"},
		{"DOCTYPE", letter(t, "<memo:Message", `<!DOCTYPE a [<!ENTITY b "c">]><memo:Message`), invalid, "DOCTYPE"},
		{"DOCTYPE in content", letter(t, letterContent, "<!DOCTYPE a>"), invalid, "DOCTYPE"},
		{"two MeMos", letter(t) + letter(t), invalid, "its own file"},
		{"two roots", letter(t) + "<a/>", invalid, "one XML element"},
		{"cut short", letter(t)[:300], invalid, "cut short"},
		{"cut short in content", strings.SplitAfter(letter(t), letterContent)[0], invalid, "cut short"},
		{"undeclared Latin-1", letter(t, "ø", "\xf8"), invalid, "not UTF-8"},
		{"Latin-1 declared as utf8", letter(t, "ø", "\xf8", "UTF-8", "utf8"), invalid, "not UTF-8"},
		{"Latin-1 in a comment", letter(t, subject, "<!-- \xf8 -->"), invalid, "not UTF-8"},
		{"unknown encoding", letter(t, "UTF-8", "ANSI"), invalid, `"ansi" is unknown`},
		{"UTF-32", "\xff\xfe\x00\x00<\x00\x00\x00", invalid, "UTF-32"},
		{"declaration without version", letter(t, ` version="1.0"`, ""), invalid, "declaration"},
		{"bare ampersand", letter(t, subject, "A&"+citizen+";"), invalid, "&amp;"},
		{"bare angle bracket", letter(t, subject, "<"+citizen+">"), invalid, "&lt;"},
		{"unclosed tag", letter(t, subject, "<br>"), invalid, "start tag on line 6"},
		{"stray end tag", "</a>", invalid, "no start tag"},
		{"control character", letter(t, subject, "\v"), invalid, "U+000B"},
		{"surrogates", letter(t, subject, "&#55357;&#56832;"), invalid, "two halves"},
		{"attribute twice", letter(t, " memoVersion", ` memoVersion="1.1" memoVersion`), invalid, "twice"},
		{"attributes without space", letter(t, " memoVersion", "memoVersion"), invalid, "no space"},
		{"too many attributes", letter(t, "<memo:label", "<memo:label"+attributes.String()), invalid, "64 attributes"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := Read(strings.NewReader(tc.doc))
			f, _ := errors.AsType[Finding](err)
			if f.Code != tc.code || !strings.Contains(f.Message, tc.cause) || strings.Contains(f.Message, citizen) {
				t.Errorf("got %v, want %s about %q", err, tc.code, tc.cause)
			}
			if report := validate(t, sending, tc.doc); report.Message != nil || report.Findings[len(report.Findings)-1] != f {
				t.Errorf("Validate found %v", report.Findings)
			}
		})
	}
}

func TestReadPassesOverWhatItDoesNotKnow(t *testing.T) {
	doc := letter(t, `"1.2"`, `"1.3"`, "<memo:Sender>", "<memo:New><memo:label>a</memo:label></memo:New><memo:Sender>")
	if m := read(t, doc); m.Version != "1.3" || m.Header.Label != subject || m.Header.Recipient.ID != citizen {
		t.Errorf("read as %+v", m)
	}
	if _, ok := errors.AsType[Finding](Normalize(io.Discard, strings.NewReader(doc))); !ok {
		t.Error("Normalize dropped an element in silence")
	}
}

func TestABrokenReaderIsNotABrokenDocument(t *testing.T) {
	doc := letter(t)
	for n := range len(doc) + 1 {
		broken := func() io.Reader {
			return io.MultiReader(strings.NewReader(doc[:n]), iotest.ErrReader(io.ErrUnexpectedEOF))
		}
		_, readErr := Read(broken())
		if _, err := sending.Validate(broken()); err != io.ErrUnexpectedEOF || readErr != err {
			t.Fatalf("after %d bytes: Validate gave %v, Read gave %v", n, err, readErr)
		}
	}
}

func TestScanSkipsWhatIsLeftAndStopsOnError(t *testing.T) {
	doc := fixture(t, "full-1.2.xml")
	var starts []byte
	m, err := Scan(strings.NewReader(doc), func(_ *File, content io.Reader) error {
		first, err := io.ReadAll(io.LimitReader(content, 1))
		starts = append(starts, first...)
		return err
	})
	if err != nil || string(starts) != "%<{" || m.Body.Technical[0].Files[0].Size != int64(len(`{"sag": 17}`)) {
		t.Errorf("files start with %q; error %v", starts, err)
	}
	stop := errors.New("stop")
	if _, err := Scan(strings.NewReader(doc), func(*File, io.Reader) error { return stop }); err != stop {
		t.Errorf("got %v", err)
	}
}

func TestCPRNumbersPrintMasked(t *testing.T) {
	r := Recipient{ID: citizen}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+v %#v %s %q", r, r, r, r.ID, r.ID)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "id", r.ID)
	if strings.Contains(out.String(), citizen) || ID("12345678").String() != "12345678" {
		t.Errorf("printed %s", &out)
	}
}

// FuzzValidate holds that what fits the schema can be read, and keeps its meaning through Normalize and Write.
func FuzzValidate(f *testing.F) {
	for _, name := range fixtures {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, doc string) {
		allocs.Watch(t, len(doc))
		all := validate(t, sending, doc).Findings
		if schema := validate(t, Validator{SchemaOnly: true}, doc).Findings; !schema.Valid() {
			if all.Valid() {
				t.Fatalf("the rules hid %v", schema)
			}
			return
		}
		normal := normalize(t, doc)
		if report := validate(t, Validator{SchemaOnly: true}, normal); !report.Canonical || !report.Findings.Valid() {
			t.Fatalf("after Normalize: canonical %t, %v", report.Canonical, report.Findings)
		}
		if write(t, read(t, normal)) != write(t, read(t, doc)) {
			t.Fatal("Normalize changed the message")
		}
	})
}
