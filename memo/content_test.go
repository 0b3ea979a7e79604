package memo

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func TestContentIsReadUnlessAByteIsInDoubt(t *testing.T) {
	const broken = "broken"
	for _, tc := range []struct {
		content, want string
		valid         bool
	}{
		{"", "", true},
		{" QU\r\n\tJD RA=\n= ", "ABCD", true},
		{"QUJD&#13;\n&#x52;A==", "ABCD", true},
		{"Q<![CDATA[UJ]]><!-- a --><?b?>D", "ABC", true},
		{"QUJDRA", "ABCD", false},
		{"QUJDRA=", "ABCD", false},
		{"QUJDRB==", "ABCD", false},
		{"QUJDR", broken, false},
		{"QQ==QQ==", broken, false},
		{"QU-_", broken, false},
		{"QU&amp;D", broken, false},
		{"QU<a>a</a>JD", broken, false},
		{"data:text/plain;base64,QUJD", broken, false},
	} {
		doc := letter(t, letterContent, tc.content)
		got, err := firstFile(strings.NewReader(doc))
		if errors.Is(err, ErrContent) {
			got = []byte(broken)
		} else if err != nil {
			t.Fatal(err)
		}
		if valid := validate(t, Validator{SchemaOnly: true}, doc).Findings.Valid(); string(got) != tc.want || valid != tc.valid {
			t.Errorf("%q: read %q, valid %t", tc.content, got, valid)
		}
	}
	expect(t, validate(t, sending, letter(t, ">"+letterContent+"</memo:content>", " />")).Findings, "file.empty.not.allowed "+letterFile+"content")
}

func TestLinesAreCountedThroughContent(t *testing.T) {
	findings := validate(t, sending, letter(t, letterContent+"</memo:content>", strings.Repeat("QUJD\n", 20_000)+"</memo:content><a/>")).Findings
	if len(findings) != 1 || findings[0].Line != 20_024 {
		t.Errorf("got %v", findings)
	}
}

func firstFile(r io.Reader) ([]byte, error) {
	m, err := Read(r)
	if err != nil {
		return nil, err
	}
	content, _ := m.Body.Main.Files[0].Content()
	return io.ReadAll(content)
}

// plainDecode reads content the slow and obvious way.
func plainDecode(content string) ([]byte, bool) {
	var element struct {
		Text     string     `xml:",chardata"`
		Children []struct{} `xml:",any"`
	}
	if err := xml.Unmarshal([]byte("<content>"+content+"</content>"), &element); err != nil || element.Children != nil {
		return nil, false
	}
	text := strings.NewReplacer(" ", "", "\t", "", "\r", "", "\n", "").Replace(element.Text)
	b, err := base64.StdEncoding.Strict().DecodeString(text)
	return b, err == nil
}

func agreesWithEncodingXML(t *testing.T, content string, chop func(io.Reader) io.Reader) (valid bool) {
	t.Helper()
	doc := letter(t, letterContent, content)
	want, valid := plainDecode(content)
	report, err := Validator{SchemaOnly: true}.Validate(chop(strings.NewReader(doc)))
	if err != nil || report.Findings.Valid() != valid {
		t.Fatalf("%.200q: encoding/xml says valid=%t; we found %v, %v", content, valid, report, err)
	}
	if got, err := firstFile(chop(strings.NewReader(doc))); valid && (err != nil || !bytes.Equal(got, want)) {
		t.Fatalf("%.200q: got %d bytes and %v, want %d bytes", content, len(got), err, len(want))
	}
	return valid
}

func TestContentAgreesWithEncodingXML(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	verdicts := map[bool]int{}
	for range 600 {
		size, chop := r.IntN(40), pick(r, iotest.OneByteReader, iotest.HalfReader)
		if r.IntN(25) == 0 {
			size, chop = bufferSize+r.IntN(bufferSize), pick(r, iotest.HalfReader, iotest.DataErrReader)
		}
		var content strings.Builder
		for text := base64.StdEncoding.EncodeToString(randomBytes(r, size)); text != ""; {
			n := 1 + r.IntN(min(len(text), 1+size/4))
			content.WriteString(pick(r, text[:n], text[:n], "<![CDATA["+text[:n]+"]]>",
				fmt.Sprintf("&#%d;%s", text[0], text[1:n]), fmt.Sprintf("&#x%X;%s", text[0], text[1:n])))
			content.WriteString(pick(r, "", "", "", " ", "\n", "\r\n", "\t", "&#13;\n", "<!-- < -->", "<?a ?>", "<![CDATA[]]>"))
			if r.IntN(25) == 0 {
				content.WriteString(pick(r, "=", "A", "QQ==", "-", "ø", "&", "&lt;", "&#230;", "&#;", "]]>", "<![CDATA[]]]>", "<a/>", "\x00", "\f"))
			}
			text = text[n:]
		}
		verdicts[agreesWithEncodingXML(t, content.String(), chop)]++
	}
	if min(verdicts[true], verdicts[false]) < 100 {
		t.Errorf("the cases are one-sided: %v", verdicts)
	}
}

func FuzzContent(f *testing.F) {
	f.Add("QU<![CDATA[JD]]>&#13;\n R&#x41;<!-- a -->==")
	f.Fuzz(func(t *testing.T, content string) {
		allocs.Watch(t, len(content))
		// encoding/xml stops at the first end tag and lets pass what flaw finds. Our window on a reference is 32 bytes.
		if strings.Contains(content, "</") || strings.Contains(content, "<?") || strings.Contains(content, strings.Repeat("0", 24)) ||
			characterProblem([]byte(content)) != "" || strings.Count(content, "<!") > strings.Count(content, "<!--")+strings.Count(content, "<![CDATA[") {
			t.Skip()
		}
		agreesWithEncodingXML(t, content, iotest.OneByteReader)
	})
}
