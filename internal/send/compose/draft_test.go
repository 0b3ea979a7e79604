package compose

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/memo"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func readyXML(t *testing.T) string {
	t.Helper()
	return text(t, drafted(t, composer.JSON, smallest).XML.Reader())
}

func encoded(t *testing.T, e encoding.Encoding, s string) string {
	t.Helper()
	s, err := e.NewEncoder().String(s)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReadyXMLIsKeptByteForByte(t *testing.T) {
	input := strings.ReplaceAll(readyXML(t), "><", ">\r\n  <") + "<!-- slut -->" + strings.Repeat("\n", 70_000)
	d := drafted(t, composer.XML, input)
	expect(t, d)
	if text(t, d.XML.Reader()) != input || !d.CallersUUID {
		t.Error("the bytes changed, or the UUID is not the caller's")
	}
	if !bytes.Equal(d.Fingerprint, drafted(t, composer.XML, input).Fingerprint) ||
		bytes.Equal(d.Fingerprint, drafted(t, composer.XML, strings.Replace(input, "din sag", "en sag", 1)).Fingerprint) {
		t.Error("the fingerprint does not follow the content")
	}
}

func TestXMLInAnotherEncodingOrPrefixIsWrittenAnew(t *testing.T) {
	clean := readyXML(t)
	want := drafted(t, composer.XML, clean).Message.Header
	for name, input := range map[string]string{
		"byte-order mark":   "\ufeff" + clean,
		"UTF-16":            encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.Replace(clean, "UTF-8", "UTF-16", 1)),
		"Latin-1":           encoded(t, charmap.ISO8859_1, strings.Replace(clean, "UTF-8", "ISO-8859-1", 1)),
		"other prefix":      strings.NewReplacer("memo:", "ns2:", ":memo", ":ns2").Replace(clean),
		"default namespace": strings.NewReplacer("memo:", "", ":memo", "").Replace(clean),
	} {
		t.Run(name, func(t *testing.T) {
			d := drafted(t, composer.XML, input)
			expect(t, d, "mended.xml")
			_, body, _ := strings.Cut(clean, "<memo:MessageHeader>")
			if got := text(t, d.XML.Reader()); !strings.HasPrefix(got, "<?xml") || !strings.HasSuffix(got, body) || d.Message.Header.UUID != want.UUID {
				t.Errorf("got\n%s\nwant\n%s", got, clean)
			}
		})
	}
}

func TestReadyXMLIsJudgedAndNotMended(t *testing.T) {
	input := strings.NewReplacer("3102001234", "310200-1234", ">12345678<", ">11223344<").Replace(readyXML(t))
	expect(t, drafted(t, composer.XML, input),
		"recipient.cpr.invalid MessageHeader/Recipient/recipientID", "sender.organisation.id.does.not.match MessageHeader/Sender/senderID")
}

func TestJSONAsWindowsSavesItIsTheSameLetter(t *testing.T) {
	want := drafted(t, composer.JSON, smallest).Fingerprint
	for _, e := range append([]encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)}, unicode.All...) {
		if d := drafted(t, composer.JSON, encoded(t, e, strings.ReplaceAll(smallest, "\n", "\r\n"))); !bytes.Equal(d.Fingerprint, want) {
			t.Errorf("%v: %v", e, d.Findings)
		}
	}
}

func TestAFailureToReadIsAnErrorAndNoVerdict(t *testing.T) {
	broken := errors.New("connection reset")
	for _, c := range []struct {
		compose func(io.Reader) (*Draft, error)
		input   string
	}{{composer.JSON, smallest}, {composer.XML, readyXML(t)}, {fromForm, curl(cprPart, subjectPart, pdfPart)}} {
		for cut := 0; cut < len(c.input)-2; cut += 7 {
			if _, err := c.compose(io.MultiReader(strings.NewReader(c.input[:cut]), iotest.ErrReader(broken))); !errors.Is(err, broken) {
				t.Fatalf("after %q the error is %v", c.input[:cut], err)
			}
		}
	}
}

// endless repeats a byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}

func TestInputPastALimitIsRefusedWithoutReadingItAll(t *testing.T) {
	for _, c := range []struct {
		name, start string
		filler      endless
		compose     func(io.Reader) (*Draft, error)
		says        string
	}{
		{"depth", `{"a":`, '[', composer.JSON, "more than 16 deep"},
		{"text", `{"subject": "`, 'a', composer.JSON, "over 1 MiB"},
		{"blanks", `{`, ' ', composer.JSON, "over 1 MiB"},
		{"files", holding(slices.Repeat([]string{pdfFile}, maxFiles+1)...), ' ', composer.JSON, "at most 110 files"},
		{"form field", "--" + boundary + "\r\n" + subjectPart, 'a', fromForm, "over 4 KiB"},
		{"file size", "--" + boundary + "\r\n" + pdfPart, 'a', fromForm, "over 74.6 MB"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d, err := c.compose(io.MultiReader(strings.NewReader(c.start), c.filler))
			if err != nil {
				t.Fatal(err)
			}
			defer d.Close()
			if d.Findings.Valid() || !strings.Contains(d.Findings[0].Message, c.says) {
				t.Errorf("findings are %v, want %q", d.Findings, c.says)
			}
		})
	}
}

func TestAMeMoThatOutgrowsTheLimitWhenWrittenAnewIsRefused(t *testing.T) {
	if !Normalized(memo.MaxSendSize).Warning || Normalized(memo.MaxSendSize+1).Warning {
		t.Error("the limit is not MaxSendSize")
	}
}
