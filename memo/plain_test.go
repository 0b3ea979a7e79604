package memo

import (
	"bytes"
	"encoding/xml"
	"reflect"
	"testing"
)

func FuzzPlainTokensAreThoseOfEncodingXML(f *testing.F) {
	for _, seed := range []string{"<memo:label>", "</memo:label>", "<a1>x", "<1a>", "<a:>", "<:a>", "<a:b:c>", "<a >", "</a >", "<a/>", "<a",
		"\n\t <a>", "Afgørelse €<", "a\r\n<", "a&amp;<", "]]><", "a>b<", "\x01<", "\xff<", "\uffff<", "\xed\xa0\x80<", "no end", "<@>", "<[>"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		got, size := plainToken(input)
		if got == nil {
			return
		}
		decoder := xml.NewDecoder(bytes.NewReader(input))
		want, err := decoder.RawToken()
		if tag, ok := want.(xml.StartElement); ok && len(tag.Attr) == 0 {
			want = xml.StartElement{Name: tag.Name}
		}
		if err != nil || !reflect.DeepEqual(got, want) || int64(size) != decoder.InputOffset() || syntaxProblem(want, input[:size]) != "" {
			t.Errorf("%q: got %#v of %d bytes; encoding/xml gives %#v of %d, %v", input, got, size, want, decoder.InputOffset(), err)
		}
	})
}
