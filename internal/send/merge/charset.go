package merge

import (
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"golang.org/x/net/html"
)

const metaUTF8 = `<meta charset="utf-8">`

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
		if string(name) == "meta" && textfile.MetaCharset.MatchString(raw) {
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
