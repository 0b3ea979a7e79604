package merge

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

const metaUTF8 = `<meta charset="utf-8">`

var metaCharset = regexp.MustCompile(`(?i)<meta\s[^>]*charset\s*=\s*["']?([\w-]+)`)

// declaredEncoding returns the code page that HTML names, or nil. Editors leave the
// declaration as it was when they save in another encoding, so it is used only if the bytes are not Unicode.
func declaredEncoding(data []byte) encoding.Encoding {
	m := metaCharset.FindSubmatch(data[:min(len(data), 4096)])
	if m == nil {
		return nil
	}
	named, _ := htmlindex.Get(string(m[1])) // nil if it is unknown
	if page, ok := named.(*charmap.Charmap); ok {
		return page
	}
	return nil
}

// declareUTF8 returns HTML that says it is in UTF-8, in place of whatever it said.
func declareUTF8(text string) string {
	var b strings.Builder
	b.Grow(len(text))
	head, declared := 0, false
	for z := html.NewTokenizer(strings.NewReader(text)); ; {
		kind := z.Next()
		if kind == html.ErrorToken {
			break
		}
		raw := text[:len(z.Raw())]
		text = text[len(raw):]
		name, _ := z.TagName()
		if string(name) == "meta" && metaCharset.MatchString(raw) {
			raw, declared = metaUTF8+lineBreaks(raw), true
		}
		b.WriteString(raw)
		if kind == html.DoctypeToken || kind == html.StartTagToken && (string(name) == "html" || string(name) == "head") {
			head = b.Len()
		}
	}
	if declared {
		return b.String()
	}
	return b.String()[:head] + metaUTF8 + b.String()[head:]
}
