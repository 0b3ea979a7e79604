package memo

import (
	"bytes"
	"encoding/xml"
	"reflect"
	"testing"
)

func FuzzPlainTokensAreThoseOfEncodingXML(f *testing.F) {
	for _, seed := range []string{"<memo:label>", "</memo:label>", "<a1>x", "<1a>", "<a:>", "<:a>", "<a:b:c>", "<a >", "</a >", "<a/>", "<a",
		"\n\t <a>", "Afgørelse €<", "a\r\n<", "a&amp;<", "]]><", "a>b<", "\x01<", "\xff<", "\uffff<", "\xed\xa0\x80<", "no end", "<@>", "<[>",
		declaration, "<?xml?>", "<>", "</>", `<a b="c" xmlns:d="e/f">`, `<a b="c"d="e">`, `<a b="c>d">`, `<a b="&lt;">`, `<a b="c"/>`, `</a b="c">`, "<a b=\"\r\">", `< b="c">`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		var got, want token
		size := got.readPlain(input)
		if size == 0 {
			return
		}
		decoder := xml.NewDecoder(bytes.NewReader(input))
		raw, err := decoder.RawToken()
		want.set(raw)
		if len(want.attributes) == 0 {
			want.attributes = nil
		}
		if err != nil || !reflect.DeepEqual(got, want) || int64(size) != decoder.InputOffset() || syntaxProblem(raw, input[:size]) != "" {
			t.Errorf("%q: got %#v of %d bytes; encoding/xml gives %#v of %d, %v", input, got, size, want, decoder.InputOffset(), err)
		}
	})
}
